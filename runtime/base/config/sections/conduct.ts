import * as z from "zod";
import { didYouMean } from "../../common/strings.ts";
import { CAPABILITY_NAMES, type Permission, permissionsNamed } from "../permissions.ts";
import type { Scope } from "../scope.ts";
import { resolveCapability } from "./capability.ts";
import { count, flag, seconds, toMs } from "./keys.ts";

const names = z.array(z.string().min(1)).optional();

/** When an agent must ask first, and how much it may do. */
export const agentConductKeys = {
  approval: z
    .object({
      capabilities: names.describe(
        "Capabilities whose every use waits for a person. `NAME = true` in this table says the same.",
      ),
      tools: names.describe(
        "Tools or host calls that wait for a person: a name, a pattern such as `send_*`, or `*`.",
      ),
      timeout_secs: seconds.describe("How long to wait before denying. Default: 300."),
    })
    .catchall(z.unknown())
    .optional(),
  intent_policy: z
    .strictObject({
      mutation_allowed: flag.describe(
        "False refuses every call that changes something, except reporting findings. Default: true.",
      ),
      require_approval: names.describe("Capabilities or tool patterns that wait for a person."),
      max_actions_per_tick: count.describe(
        "The most calls in a tick that need a grant. Default: 0, for unlimited.",
      ),
    })
    .optional(),
};

/** One reason to ask, under the name that the operator wrote. */
export interface AskFor {
  name: string;
  /** Empty for a tool pattern. */
  permissions: readonly Permission[];
  /** Its key in the entry. */
  key: string;
}

export interface Conduct {
  askFor: AskFor[];
  approvalTimeoutMs: number | null;
  mutationAllowed: boolean;
  maxActionsPerTick: number | null;
}

export function resolveConduct(raw: z.infer<z.ZodObject<typeof agentConductKeys>>, scope: Scope): Conduct {
  const { capabilities = [], tools = [], timeout_secs, ...switches } = raw.approval ?? {};
  const capability = (name: string, key: string): AskFor => ({
    name,
    key,
    permissions: resolveCapability(name, scope.at(key)),
  });
  const askFor = [
    ...capabilities.map((name) => capability(name, "approval.capabilities")),
    ...tools.map((name) => ({ name, key: "approval.tools", permissions: [] })),
  ];
  for (const [name, on] of Object.entries(switches)) {
    const key = `approval.${name}`;
    if (permissionsNamed(name).length === 0) {
      scope
        .at(key)
        .error(
          `is not a known key or a capability.${didYouMean(name, ["timeout_secs", "tools", "capabilities", ...CAPABILITY_NAMES])}`,
        );
    } else if (typeof on !== "boolean")
      scope.at(key).error("must be true or false. A name with a dot needs quotes.");
    else if (on) askFor.push(capability(name, key));
  }
  for (const name of raw.intent_policy?.require_approval ?? []) {
    const key = "intent_policy.require_approval";
    // A misspelt capability that passed for a tool's name would never ask.
    const isPattern = name.includes("*") && permissionsNamed(name).length === 0;
    askFor.push(isPattern ? { name, key, permissions: [] } : capability(name, key));
  }
  return {
    askFor,
    approvalTimeoutMs: toMs(timeout_secs) ?? null,
    mutationAllowed: raw.intent_policy?.mutation_allowed ?? true,
    maxActionsPerTick: raw.intent_policy?.max_actions_per_tick || null,
  };
}
