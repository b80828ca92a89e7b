/** An agent's grants and the node's policies combined, with the line that each result comes from. */
import { formatUsd } from "../../base/common/money.ts";
import { lowest, NODE_VARIABLES } from "../../base/config/bind-policy.ts";
import { readConfigText, shown } from "../../base/config/locate.ts";
import { PERMISSIONS } from "../../base/config/permissions.ts";
import { lineFinder } from "../../base/config/positions.ts";
import type { Config } from "../../base/config/schema.ts";
import type { KeyPath } from "../../base/config/scope.ts";
import type { Matcher, Policy } from "../../base/config/sections/policy.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import type { UrlPattern } from "../../base/config/url-pattern.ts";
import { realPath } from "../../services/files/index.ts";
import { barsPath, barsPermission, barsUrl } from "./limits.ts";

export type EffectiveLine = {
  kind: "capability" | "endpoint" | "path" | "tool" | "variable" | "approval" | "limit";
  subject: string;
  result: string;
  from: string;
};

export function effectivePolicy(config: Config, agent: AgentConfig): EffectiveLine[] {
  const report = new Report(config, agent);
  report.grants();
  for (const policy of config.governance.policies) report.bars(policy);
  report.approvals();
  report.limits();
  return report.lines;
}

const showPattern = ({ scheme, host, port, path }: UrlPattern): string =>
  `${scheme ? `${scheme}//` : ""}${host}${port ? `:${port}` : ""}${path}`;

function showMatcher({ agent, permissions, tool, target }: Matcher): string {
  return (
    [agent && `agent ${agent}`, permissions?.join(", "), tool && `tool ${tool}`, target && `on ${target}`]
      .filter(Boolean)
      .join("; ") || "any call"
  );
}

const BUDGET_KEYS = {
  daily: "daily_budget_usd",
  monthly: "monthly_budget_usd",
  lifetime: "lifetime_budget_usd",
  perAction: "per_inference_max_usd",
};

class Report {
  readonly lines: EffectiveLine[] = [];
  readonly #policies: Policy[];

  constructor(
    private readonly config: Config,
    private readonly agent: AgentConfig,
  ) {
    this.#policies = config.governance.policies;
  }

  grants(): void {
    const { permissions, impliedGrants, endpoints, filesystem } = this.agent;
    const grant = (
      kind: EffectiveLine["kind"],
      subject: string,
      result: string,
      from: string,
      bars: (policy: Policy) => string | undefined,
    ): void => {
      const barring = this.#policies.find(bars);
      if (barring) this.#add(kind, subject, "denied", this.#policyLine(barring, bars(barring) ?? ""));
      else this.#add(kind, subject, result, from);
    };
    for (const permission of PERMISSIONS.filter((one) => permissions.has(one))) {
      const from = impliedGrants ? "implied by its job" : this.#ownLine("capabilities");
      grant("capability", permission, "allowed", from, (policy) => barsPermission(policy, permission));
    }
    endpoints.forEach(({ url, pattern }, index) => {
      const whole = new URL(
        showPattern({
          ...pattern,
          scheme: pattern.scheme ?? "https:",
          host: pattern.host.includes(":") ? `[${pattern.host}]` : pattern.host,
        }),
      );
      // An allow list may leave part of an endpoint open. It is listed on a line of its own.
      grant("endpoint", url, "allowed", this.#ownLine("endpoints", index), (policy) =>
        barsUrl({ ...policy, allow: { ...policy.allow, endpoints: null } }, whole),
      );
    });
    for (const [key, result, paths] of [
      ["allowed_paths", "read", filesystem.allowedPaths],
      ["writable_paths", "read and write", filesystem.writablePaths],
    ] as const) {
      for (const path of paths) {
        const from =
          path === this.agent.job.workspaceDir
            ? this.#ownLine("workspace_dir")
            : this.#ownLine("filesystem", key);
        grant("path", shown(path), result, from, (policy) =>
          barsPath({ ...policy, allow: { ...policy.allow, paths: null } }, realPath(path)),
        );
      }
    }
    this.#add("path", "the config, .env, modules, keys and data", "denied", "always");
    for (const name of NODE_VARIABLES) this.#add("variable", name, "denied", "always");
  }

  bars(policy: Policy): void {
    const { allow, deny } = policy;
    const list = (kind: EffectiveLine["kind"], key: string, subjects: string[] | null | undefined): void => {
      const from = subjects ? this.#policyLine(policy, key) : "";
      if (subjects && key.startsWith("allow"))
        this.#add(kind, `anything outside: ${subjects.join(", ") || "(empty)"}`, "denied", from);
      else for (const subject of subjects ?? []) this.#add(kind, subject, "denied", from);
    };
    list("endpoint", "allow_endpoints", allow.endpoints?.map(showPattern));
    list("endpoint", "deny_endpoints", deny.endpoints.map(showPattern));
    list("path", "allow_paths", allow.paths);
    list("path", "never_allow.paths", deny.paths);
    list("tool", "allow_tools", allow.tools);
    list("tool", "deny_tools", deny.tools);
    list("variable", "never_allow.variables", deny.variables);
  }

  approvals(): void {
    const { defaultDecision, evidence } = this.config.governance;
    for (const { name, key } of this.agent.conduct.askFor)
      this.#add("approval", name, "ask", this.#ownLine(...key.split(".")));
    for (const { rules, rulesAt, file } of this.#policies) {
      rules.forEach((rule, index) =>
        this.#add("approval", showMatcher(rule), rule.decision, this.#line(file, [...rulesAt, index])),
      );
    }
    for (const entry of evidence?.approvals ?? [])
      this.#add("approval", showMatcher(entry), "approved ahead", shown(evidence?.file ?? ""));
    if (defaultDecision !== "allow")
      this.#add(
        "approval",
        "any other call",
        defaultDecision,
        this.#line(null, ["approval", "default_policy"]),
      );
  }

  limits(): void {
    const { spend, conduct } = this.agent;
    const limit = (
      key: string,
      table: string,
      value: number | null,
      capOf: (policy: Policy) => number | null,
      show: (value: number) => string,
    ): void => {
      const least = lowest([value, ...this.#policies.map(capOf)]);
      const capping = this.#policies.find((policy) => capOf(policy) === least);
      if (least !== null)
        this.#add(
          "limit",
          key,
          show(least),
          capping ? this.#policyLine(capping, key) : this.#ownLine(table, key),
        );
    };
    if (!spend) this.#add("limit", "paid calls", "denied", "no [agents.spend]");
    for (const [name, key] of spend
      ? (Object.entries(BUDGET_KEYS) as [keyof typeof BUDGET_KEYS, string][])
      : []) {
      limit(
        key,
        "spend",
        (name === "perAction" ? spend?.perAction : spend?.budgets[name]) ?? null,
        (policy) => policy.budgets[name],
        formatUsd,
      );
    }
    limit(
      "max_actions_per_tick",
      "intent_policy",
      conduct.maxActionsPerTick,
      (policy) => policy.maxActionsPerTick,
      String,
    );
    limit(
      "mutation_allowed",
      "intent_policy",
      conduct.mutationAllowed ? null : 0,
      (policy) => (policy.mutationAllowed ? null : 0),
      () => "false",
    );
  }

  #add(kind: EffectiveLine["kind"], subject: string, result: string, from: string): void {
    this.lines.push({ kind, subject, result, from });
  }

  #ownLine(...path: KeyPath): string {
    return this.#line(null, ["agents", this.config.agents.indexOf(this.agent), ...path]);
  }

  #policyLine({ file, keysAt }: Policy, key: string): string {
    return this.#line(file, [...keysAt, ...key.split(".")]);
  }

  #line(named: string | null, path: KeyPath): string {
    const line = named === null ? undefined : lineFinder(readConfigText(named))(path);
    const place = named === null ? this.config.placeOf(path) : `${shown(named)}${line ? `:${line}` : ""}`;
    return `${place} ${path.filter((part) => typeof part === "string").join(".")}`;
  }
}
