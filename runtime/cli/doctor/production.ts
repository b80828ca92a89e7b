/** The parts of a production checklist that the config can answer. */
import type { Config } from "../../base/config/schema.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { type Check, fine, warning } from "./checks.ts";

const STRONG_TOKEN_CHARS = 32;

type Item = [applies: boolean, message: string, fix: string];

function nodeItems({ dashboard }: Config): Item[] {
  const exposed = dashboard.enabled && !/^(127\.|::1$|localhost$)/.test(dashboard.bind);
  return [
    [dashboard.enabled && !dashboard.auth, "the API needs no token", "Remove [dashboard] auth = false."],
    [
      (dashboard.token?.length ?? Infinity) < STRONG_TOKEN_CHARS,
      `the API's token has under ${STRONG_TOKEN_CHARS} characters`,
      "Set a longer one, or none, and the node makes one.",
    ],
    [
      exposed && !dashboard.tls,
      `the API is on ${dashboard.bind} without TLS`,
      "Set [dashboard] tls_cert and tls_key, or bind to 127.0.0.1 behind a proxy.",
    ],
    [
      dashboard.corsOrigins.includes("*"),
      "any web page may call the API",
      "Name the origins in cors_origins.",
    ],
  ];
}

function agentItems(
  { name, fuelLimit, endpoints, spend, permissions, conduct, filesystem }: AgentConfig,
  { governance }: Config,
): Item[] {
  const asks =
    conduct.askFor.length > 0 ||
    governance.defaultDecision === "ask" ||
    governance.policies.some(({ rules }) => rules.some(({ decision }) => decision === "ask"));
  const tighten = `akshi mutation propose --agent ${name}`;
  return [
    [fuelLimit === 0, `${name} has unlimited fuel`, "Set its fuel_limit."],
    [endpoints.some(({ pattern }) => pattern.host === "*"), `${name} may reach any host`, tighten],
    [
      [...filesystem.allowedPaths, ...filesystem.writablePaths].includes("/"),
      `${name} may use any file`,
      tighten,
    ],
    [
      spend !== null && Object.values(spend.budgets).every((limit) => limit === null),
      `${name} may spend without limit`,
      "Set daily_budget_usd in its [agents.spend].",
    ],
    [
      permissions.has("spend.pay") && !asks,
      `${name} may pay without anyone's approval`,
      "Set spend = true in its [agents.approval].",
    ],
  ];
}

export function checkProduction(config: Config): Check[] {
  const items = [
    ...nodeItems(config),
    ...config.agents.filter(({ enabled }) => enabled).flatMap((agent) => agentItems(agent, config)),
  ];
  const warnings = items
    .filter(([applies]) => applies)
    .map(([, message, fix]) => warning("production", message, fix));
  return warnings.length > 0
    ? warnings
    : [fine("production", "the config passes; backups and monitoring are yours to set up")];
}
