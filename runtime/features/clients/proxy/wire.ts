/** What passes between `akshi proxy` and its half in the node. */
import * as z from "zod";
import { isObject, type JsonObject } from "../../../base/common/json.ts";
import type { Id } from "../../../services/protocols/mcp/message.ts";
import { standpoint } from "../door.ts";

const names = z.array(z.string()).optional();
export const jsonObject = z.custom<JsonObject>(isObject, "must be an object");

/** Every request carries them, so that the next node can take over. */
export const proxyOptions = standpoint.extend({
  server: z.string().optional(),
  argv: z.array(z.string()),
  name: z.string().optional(),
  allow_tools: names,
  deny_tools: names,
  max_calls: z.int().optional(),
  initialize: jsonObject.optional(),
});

export const proxyRequest = z.object({
  id: z.int(),
  /** The client's own id for it. */
  alias: z.custom<Id>().optional(),
  method: z.string().max(256),
  params: jsonObject.optional(),
  earlier_calls: z.int(),
});

export type ProxyOptions = z.infer<typeof proxyOptions>;
export type ProxyRequest = z.infer<typeof proxyRequest>;

export interface Greeting {
  name: string;
  era: "legacy" | "modern";
  /** The server's answer to the handshake. */
  greeting: JsonObject;
}
