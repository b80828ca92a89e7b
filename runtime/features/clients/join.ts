import { bind } from "../../base/control/method.ts";
import type { Joined } from "../../base/feature.ts";
import { doorMethods, type Needs } from "./methods.ts";

export type ClientNeeds = Omit<Needs, "proxies">;

export function join(needs: ClientNeeds): Joined {
  return { methods: bind<Needs>(doorMethods, { ...needs, proxies: new WeakMap() }) };
}
