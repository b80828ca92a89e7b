/** The ways in which the gate could be asked about one tool call. The one that fares worst is the one that counts. */
import type { Permission } from "../../../base/config/permissions.ts";
import type { Governance } from "../../../base/config/sections/policy.ts";
import type { Action } from "../../../engine/capabilities/operation.ts";
import { barsUrl } from "../../../engine/policy/limits.ts";
import { type Call, matches, rule } from "../../../engine/policy/rules.ts";
import { endpointFor } from "../../../services/broker/match.ts";
import { realPath } from "../../../services/files/real-path.ts";
import type { Door } from "../door.ts";
import { closedRefusal } from "./closed.ts";
import type { Meaning, Purpose } from "./tool-use.ts";
import type { CommandTouch, PathTouch, Place, Touch, UrlTouch } from "./touch.ts";

export type Reading = Pick<Action, "permission" | "target" | "effect" | "resource" | "tool">;

/** `operation` is the name that receipts give the call. The first reading is the one for a call that is let through. */
export function readingsOf(
  door: Door,
  operation: string,
  tool: string,
  meaning: Meaning,
  place: Place,
): Reading[] {
  const { config, agent, judge } = door;
  const { purpose } = meaning;
  const callOf = (permission: Permission, target: string): Call => ({
    agent: agent.name,
    permission,
    operation,
    tool,
    target,
  });
  /** Whether a rule itself denies it or asks, whatever the default is. */
  const objectsTo = (call: Call, governance = config.governance): boolean =>
    rule({ ...governance, defaultDecision: "allow" }, agent, call).decision !== "allow";
  const shell = (target: string): Reading => ({ permission: "shell.exec", target, tool, effect: "state" });
  const file = ({ path: named, access }: Pick<PathTouch, "path" | "access">): Reading => {
    const path = realPath(named);
    const resource = { kind: "path", path, access, named } as const;
    return {
      permission: `filesystem.${access}`,
      target: path,
      tool,
      effect: access === "read" ? "read" : "state",
      resource,
    };
  };
  const web = ({ url, method }: Pick<UrlTouch, "url" | "method">): Reading => {
    const resource = { kind: "endpoint", url, method, endpoint: endpointFor(agent.endpoints, url) } as const;
    return { permission: "http.request", target: `${method} ${url.href}`, tool, effect: "read", resource };
  };

  const wholeOf = (one: Purpose): Reading => {
    if (one.kind === "file") return file(one);
    if (one.kind === "shell") return shell(one.line);
    if (one.kind === "other") return { permission: null, target: tool, tool, effect: "read" };
    if (one.kind === "web")
      return one.url
        ? web({ url: one.url, method: "GET" })
        : { permission: "http.request", target: "web search", tool, effect: "read" };
    const target = `${one.server.replace(/^akshi-/, "")}/${one.tool}`;
    return { permission: "mcp.call", target, tool: one.tool, effect: "state" };
  };
  const whole = wholeOf(purpose);

  /** The first rule that fits any spelling speaks, but only a form can be allowed. */
  const ofCommand = ({ forms, respellings }: CommandTouch): Reading[] => {
    const asCall = (target: string): Call => callOf("shell.exec", target);
    const denying = { ...config.governance, defaultDecision: "deny" } as const;
    const chosen =
      forms.find((form) => rule(denying, agent, asCall(form)).decision === "allow") ?? forms[0] ?? "";
    const earlier = rulesBefore(config.governance, asCall(chosen));
    const others = [...new Set([...forms, ...respellings])].filter((one) => objectsTo(asCall(one), earlier));
    return [...(purpose.kind === "shell" || objectsTo(asCall(chosen)) ? [chosen] : []), ...others].map(shell);
  };
  const ofPath = (touch: PathTouch): Reading[] => {
    const refusal = closedRefusal(door, touch, place);
    if (refusal) return [{ ...whole, resource: { kind: "refused", refusal } }];
    return touch.certain ? [file(touch)] : [];
  };
  const ofUrl = (touch: UrlTouch): Reading[] => {
    const reading = web(touch);
    const destination = { url: touch.url, endpoint: endpointFor(agent.endpoints, touch.url) };
    const denied = config.governance.policies.some(
      (policy) => barsUrl(policy, touch.url) === "deny_endpoints",
    );
    const refusal = touch.certain || denied ? judge.endpoint(agent, destination) : undefined;
    if (refusal) return [{ ...whole, resource: { kind: "refused", refusal } }];
    const counts =
      touch.certain && (purpose.kind === "other" || objectsTo(callOf("http.request", reading.target)));
    return counts ? [reading] : [];
  };

  const touches: Touch[] =
    purpose.kind === "file" ? [{ ...purpose, kind: "path" }, ...meaning.touches] : meaning.touches;
  const distinct = new Map(touches.map((touch) => [JSON.stringify(touch), touch]));
  const parts = [...distinct.values()].flatMap((touch) =>
    touch.kind === "command" ? ofCommand(touch) : touch.kind === "path" ? ofPath(touch) : ofUrl(touch),
  );
  if (purpose.kind !== "shell" || !touches.some(({ kind }) => kind === "command")) return [whole, ...parts];
  // The whole line counts where a rule speaks of it, as of a download piped to a shell.
  const line = callOf("shell.exec", purpose.line);
  return objectsTo(line) || rule(config.governance, agent, line).decision === "allow"
    ? [whole, ...parts]
    : parts;
}

/** Each policy with only the rules that stand before the first to fit this call. */
function rulesBefore(governance: Governance, call: Call): Governance {
  const policies = governance.policies.map((policy) => {
    const first = policy.rules.findIndex((one) => matches(one, call));
    return first < 0 ? policy : { ...policy, rules: policy.rules.slice(0, first) };
  });
  return { ...governance, policies };
}
