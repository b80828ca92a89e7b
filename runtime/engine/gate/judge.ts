import { AkshiError, type ErrorCode } from "../../base/common/errors.ts";
import { capBudgets, lowest } from "../../base/config/bind-policy.ts";
import type { Permission } from "../../base/config/permissions.ts";
import type { Config } from "../../base/config/schema.ts";
import type { Policy } from "../../base/config/sections/policy.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import type { KillSwitches } from "../../record/spend/kill-switches.ts";
import type { Ledger } from "../../record/spend/ledger.ts";
import type { Quotas } from "../../record/storage/quotas.ts";
import type { Grants } from "../../services/broker/grants.ts";
import { type Destination, destinationRefusal } from "../../services/broker/match.ts";
import { HardLinks } from "../../services/files/hard-links.ts";
import { type Closed, type PathChecker, pathChecker, type PathRequest } from "../../services/files/index.ts";
import { type Program, programsOf } from "../../services/files/programs.ts";
import { attempt, realPath } from "../../services/files/real-path.ts";
import type { Access, Action } from "../capabilities/operation.ts";
import { barsPath, barsPermission, barsTool, barsUrl, pathBars } from "../policy/limits.ts";
import { type Call, originOf, rule, type Ruling } from "../policy/rules.ts";
import { sqlRefusal } from "../policy/sql.ts";
import type { Session, Tally } from "./session.ts";
import { withdrawal } from "./withdrawn.ts";

interface Parts {
  config: Config;
  /** Closed to every agent, whatever it is granted. */
  protectedPaths: readonly string[];
  switches: KillSwitches;
  grants: Grants;
  ledger: Ledger;
  quotas: Quotas;
}

/** A call that a person must allow, and the line that says so. */
export interface Question {
  call: Call;
  ruling: Ruling;
}

/** Decides what an agent may do: what its own entry grants, less what any policy takes away. */
export class Judge {
  #closed: Partial<Record<Access, PathChecker>> = {};
  readonly #hardLinks = new HardLinks();
  #programs: Program[] | undefined;
  /** Each entry as the last reload read it, or null once it is gone. A running tick may have an older one. */
  readonly #latest = new Map<string, AgentConfig | null>();

  constructor(private readonly parts: Parts) {}

  /** From now on a call of this agent must also pass under `entry`, so that a reload takes away at once. */
  amend(name: string, entry: AgentConfig | null): void {
    this.#latest.set(name, entry);
  }

  /** Closes the programs of a newer config too. The older one's may run until a restart. */
  closePrograms(config: Config): void {
    const all = [...this.#closedFor("write").programs, ...programsOf(config)];
    this.#programs = [...new Map(all.map((program) => [JSON.stringify(program), program])).values()];
  }

  /** Throws the refusal. Otherwise it says whether a person must be asked, and why. */
  decide(session: Session, operation: string, action: Action): Question | undefined {
    const { agent } = session;
    const question = this.#decideAs(agent, session, operation, action);
    const latest = this.#latest.get(agent.name);
    if (latest === undefined || latest === agent || action.effect === "trivial") return question;
    if (latest === null)
      throw new AkshiError("capability_denied", `a reload has removed or disabled agent "${agent.name}"`);
    const refusal = withdrawal(action, agent, latest, this.parts.config.router);
    if (refusal) throw refusal;
    return this.#decideAs(latest, session, operation, action) ?? question;
  }

  #decideAs(agent: AgentConfig, { tally }: Session, operation: string, action: Action): Question | undefined {
    const { config, ledger, quotas } = this.parts;
    const refusal =
      this.permission(agent, action.permission) ??
      action.refusal?.() ??
      this.#resource(agent, action) ??
      this.#mentioned(action) ??
      (action.tool === undefined ? undefined : this.tool(action.tool)) ??
      this.#mutation(agent, action) ??
      this.#pace(agent, tally, action) ??
      (action.effect === "trivial" ? undefined : quotas.refusal(agent, action.stores));
    if (refusal) throw refusal;
    // No one should be asked to approve what the budget would then refuse.
    if (action.cost) ledger.check(capBudgets(agent, config.governance.policies), action.cost);

    const permission = action.permission ?? (action.cost && "spend.pay");
    if (!permission) return undefined;
    const call = { agent: agent.name, permission, operation, tool: action.tool, target: action.target };
    const ruling = rule(this.parts.config.governance, agent, call);
    if (ruling.decision === "deny") {
      const fix = `To allow it, put first a rule with capability = "${permission}", a target that fits this call, and decision = "allow"`;
      throw new AkshiError("policy_denied", `${ruling.because} denies this call. ${fix}`);
    }
    return ruling.decision === "ask" ? { call, ruling } : undefined;
  }

  permission(agent: AgentConfig, permission: Permission | null): AkshiError | undefined {
    if (permission === null) return undefined;
    if (agent.permissions.has(permission))
      return this.#barred("capability_denied", permission, (policy) => barsPermission(policy, permission));
    const line = `capabilities = ${JSON.stringify([...agent.permissions, permission]).replaceAll(",", ", ")}`;
    return new AkshiError(
      "capability_denied",
      `agent "${agent.name}" lacks ${permission}. To allow it, set in its [[agents]] entry: ${line}`,
    );
  }

  path(agent: AgentConfig, request: PathRequest): AkshiError | undefined {
    return (
      pathChecker(agent, request.access, this.#closedFor(request.access))(request.path, request.named) ??
      this.#barred("path_denied", "this path", (policy) => barsPath(policy, request.path))
    );
  }

  /** As `path`, for the many files of one listing: the grants and the policy are resolved once. */
  readable(agent: AgentConfig): (path: string) => boolean {
    const refusal = pathChecker(agent, "read", this.#closedFor("read"));
    const bars = this.parts.config.governance.policies.map(pathBars);
    return (path) => !refusal(path) && !bars.some((barred) => barred(path));
  }

  /** Why a path is closed even to an agent that is granted every other. */
  closedPath({ path, access, named }: PathRequest): AkshiError | undefined {
    return (this.#closed[access] ??= this.#closedChecker(access))(path, named);
  }

  /** A shell line has thousands of words, so this stands until the code that is running has ended. */
  #closedChecker(access: Access): PathChecker {
    queueMicrotask(() => (this.#closed = {}));
    const { client, governance } = this.parts.config;
    const writablePaths = ["/", ...client.agent.filesystem.writablePaths];
    const anywhere = { ...client.agent, filesystem: { allowedPaths: ["/"], writablePaths } };
    const { paths, ...closed } = this.#closedFor(access);
    const refusal = pathChecker(anywhere, access, {
      paths: paths.filter((path) => path !== process.execPath),
      ...closed,
    });
    const bars = new Map(
      governance.policies.map((policy) => [
        policy,
        pathBars({ ...policy, allow: { ...policy.allow, paths: null } }),
      ]),
    );
    return (path, named) =>
      refusal(path, named) ??
      this.#barred("path_denied", named ?? "this path", (policy) => bars.get(policy)?.(path));
  }

  #closedFor(access: Access): Closed {
    const programs = access === "write" ? (this.#programs ??= programsOf(this.parts.config)) : [];
    return { paths: this.parts.protectedPaths, programs, hardLinks: this.#hardLinks };
  }

  tool(tool: string): AkshiError | undefined {
    return this.#barred("policy_denied", `the tool ${tool}`, (policy) => barsTool(policy, tool));
  }

  #mentioned({ mentions }: Action): AkshiError | undefined {
    const { policies } = this.parts.config.governance;
    if (!mentions || policies.every(({ deny }) => deny.paths.length === 0)) return undefined;
    const paths = mentions().flatMap((path) => [path, attempt(() => realPath(path)) ?? path]);
    return this.#barred("path_denied", "a path in the arguments", (policy) =>
      paths.map(pathBars({ ...policy, allow: { ...policy.allow, paths: null } })).find(Boolean),
    );
  }

  #resource(agent: AgentConfig, { resource }: Action): AkshiError | undefined {
    switch (resource?.kind) {
      case undefined:
        return undefined;
      case "path":
        return this.path(agent, resource);
      case "refused":
        return resource.refusal;
      case "sql":
        return sqlRefusal(resource.sql, resource.access);
      case "endpoint":
        return this.endpoint(agent, resource);
    }
  }

  endpoint({ name: agent }: AgentConfig, destination: Destination): AkshiError | undefined {
    const { url, endpoint } = destination;
    if (endpoint?.credential && this.parts.grants.isRevoked(agent, endpoint.name)) {
      return new AkshiError(
        "endpoint_denied",
        `the grant "${endpoint.name}" is revoked. To allow it: akshi grants restore ${agent} ${endpoint.name}`,
      );
    }
    return (
      destinationRefusal(destination) ??
      this.#barred("endpoint_denied", url.origin, (policy) => barsUrl(policy, url))
    );
  }

  #mutation(agent: AgentConfig, action: Action): AkshiError | undefined {
    // Reporting a finding is how an agent speaks, so one that may change nothing may still do that.
    if (!changesSomething(action) || action.permission === "findings.write") return undefined;
    if (this.parts.switches.isOn("mutation")) {
      return new AkshiError(
        "kill_switch_on",
        "calls that change anything are stopped. To resume: akshi kill-switch mutation off",
      );
    }
    if (!agent.conduct.mutationAllowed) {
      return new AkshiError(
        "policy_denied",
        `agent "${agent.name}" may change nothing. To allow it, set [agents.intent_policy] mutation_allowed = true`,
      );
    }
    return this.#barred("policy_denied", "changing anything", (policy) =>
      policy.mutationAllowed ? undefined : "mutation_allowed",
    );
  }

  #pace(agent: AgentConfig, tally: Tally, { permission }: Action): AkshiError | undefined {
    if (permission === null) return undefined;
    const limit = lowest(
      [agent.conduct, ...this.parts.config.governance.policies].map((one) => one.maxActionsPerTick),
    );
    if (limit === null || tally.actions <= limit) return undefined;
    return new AkshiError(
      "limit_exceeded",
      `a tick may take ${limit} actions. To allow more, raise max_actions_per_tick`,
    );
  }

  #barred(
    code: ErrorCode,
    what: string,
    bars: (policy: Policy) => string | undefined,
  ): AkshiError | undefined {
    for (const policy of this.parts.config.governance.policies) {
      const key = bars(policy);
      if (key)
        return new AkshiError(
          code,
          `the node's policy bars ${what} for every agent. To allow it, change ${originOf(policy, key)}`,
        );
    }
    return undefined;
  }
}

export function changesSomething({ effect, readOnly }: Pick<Action, "effect" | "readOnly">): boolean {
  return effect !== "trivial" && effect !== "read" && !readOnly;
}
