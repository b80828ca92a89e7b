import * as z from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import type { Events } from "../../../base/common/events.ts";
import { digest } from "../../../base/common/hash.ts";
import type { AgentConfig } from "../../../base/config/types.ts";
import { AGENT_LIMITS } from "../../../base/limits/node.ts";
import { AgentValues } from "../../../base/store/agent-values.ts";
import type { Database } from "../../../base/store/database.ts";
import { GATEWAY_ENVIRONMENT } from "../inference/gateway.ts";
import { type Operation, operation, trivial } from "../operation.ts";

interface Dependencies {
  database: Database;
  events: Events;
  judge: { permission(agent: AgentConfig, permission: "config.read" | "inference.prompt"): unknown };
}

const key = z.string().min(1).max(AGENT_LIMITS.maxKeyChars);

/** The agent's own settings: its `env` table, under whatever it has set since. */
export function configOperations({ database, events, judge }: Dependencies): Operation[] {
  const values = new AgentValues(database, "config");
  return [
    operation("host.config-get", "config.read", z.tuple([key]), ([name], { agent }) => ({
      target: name,
      effect: "read",
      perform() {
        const value =
          values.get(agent.name, name) ?? (Object.hasOwn(agent.env, name) ? agent.env[name] : undefined);
        if (value === undefined)
          throw new AkshiError("not_found", `${JSON.stringify(name)} is not set. Add it under [agents.env].`);
        return { value };
      },
    })),

    operation(
      "host.config-set",
      "config.write",
      z.tuple([key, z.string().max(AGENT_LIMITS.maxValueChars)]),
      ([name, value], { agent }) => ({
        target: name,
        summary: `set ${name} to ${value}`,
        effect: "store",
        facts: { value_hash: digest(value) },
        perform() {
          values.apply(agent.name, [{ key: name, value }]);
          database.afterCommit(() => events.emit("config_change", { agent: agent.name, key: name }));
          return { value: undefined };
        },
      }),
      { risk: "system" },
    ),

    // Runtimes read their environment as they start, so without the grant it is empty rather than refused.
    trivial("wasi.environment", z.tuple([]), (_args, { agent }) =>
      Object.entries({
        ...(judge.permission(agent, "inference.prompt") ? {} : GATEWAY_ENVIRONMENT),
        ...(judge.permission(agent, "config.read") ? {} : agent.env),
      }),
    ),
  ];
}

declare module "../../../base/common/events.ts" {
  interface EventTypes {
    config_change: { agent: string; key: string };
  }
}
