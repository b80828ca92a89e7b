import type { Action } from "../capabilities/operation.ts";
import { AkshiError } from "../common/errors.ts";
import type { Permission } from "../config/permissions.ts";
import type { AgentConfig } from "../config/types.ts";
import { pathRefusal } from "../files/index.ts";
import { sqlRefusal } from "../policy/sql.ts";
import type { KillSwitches } from "../spend/kill-switches.ts";
import type { Session } from "./session.ts";

interface Parts {
  /** Closed to every agent, whatever it is granted. */
  protectedPaths: readonly string[];
  switches: KillSwitches;
}

/** Decides what an agent may do. Each method gives the refusal, or undefined to allow. */
export class Judge {
  constructor(private readonly parts: Parts) {}

  permission(agent: AgentConfig, permission: Permission | null): AkshiError | undefined {
    if (permission === null || agent.permissions.has(permission)) return undefined;
    const line = `capabilities = ${JSON.stringify([...agent.permissions, permission]).replaceAll(",", ", ")}`;
    return new AkshiError(
      "capability_denied",
      `agent "${agent.name}" lacks ${permission}. To allow it, set in its [[agents]] entry: ${line}`,
    );
  }

  action({ agent }: Session, action: Action): AkshiError | undefined {
    return (
      this.permission(agent, action.permission) ?? this.#resource(agent, action) ?? this.#mutation(action)
    );
  }

  path(agent: AgentConfig, request: Parameters<typeof pathRefusal>[0]): AkshiError | undefined {
    return pathRefusal(request, agent, this.parts.protectedPaths);
  }

  #resource(agent: AgentConfig, { resource }: Action): AkshiError | undefined {
    switch (resource?.kind) {
      case undefined:
        return undefined;
      case "path":
        return this.path(agent, resource);
      case "sql":
        return sqlRefusal(resource.sql, resource.access);
    }
  }

  #mutation(action: Action): AkshiError | undefined {
    if (!mutates(action) || !this.parts.switches.isOn("mutation")) return undefined;
    return new AkshiError(
      "kill_switch_on",
      "calls that change anything are stopped. To resume: akshi kill-switch mutation off",
    );
  }
}

export function changesSomething({ effect, readOnly }: Action): boolean {
  return effect !== "trivial" && effect !== "read" && !readOnly;
}

/** Reporting a finding is how an agent speaks, so one that may change nothing may still do that. */
function mutates(action: Action): boolean {
  return changesSomething(action) && action.permission !== "findings.write";
}
