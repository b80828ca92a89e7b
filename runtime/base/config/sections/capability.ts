import { didYouMean } from "../../common/strings.ts";
import { CAPABILITY_NAMES, type Permission, permissionsNamed } from "../permissions.ts";
import type { Scope } from "../scope.ts";

/** What a name stands for, with an error at `scope` if it is not a capability. */
export function resolveCapability(name: string, scope: Scope): readonly Permission[] {
  const permissions = permissionsNamed(name);
  if (permissions.length === 0) {
    const hint = didYouMean(name, CAPABILITY_NAMES) || " docs/capabilities.md lists them.";
    scope.error(`"${name}" is not a capability.${hint}`);
  }
  return permissions;
}
