/** A coding client's own tool, through the gate. The client performs it, and asks its user where we would ask ours. */
import { z } from "zod";
import { endpointFor } from "../../../services/broker/match.ts";
import { type Action, operation } from "../../../engine/capabilities/operation.ts";
import { type Meaning, meaningOf, type ToolUse } from "./tool-use.ts";
import { AkshiError, DENIALS, toAkshiError } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import type { Permission } from "../../../base/config/permissions.ts";
import { attempt, realPath } from "../../../services/files/real-path.ts";
import { throughFrontDoor } from "../../../engine/gate/front-door.ts";
import { rule } from "../../../engine/policy/rules.ts";
import type { Records } from "../../../node/records.ts";
import type { Door } from "../door.ts";

export type Advice = { decision: "deny" | "ask"; reason: string } | null;

type Reading = Pick<Action, "permission" | "target" | "effect" | "resource" | "tool">;

/** Where a client keeps its hooks and servers, and where trust is kept. Through these it could switch the hook off. */
const CLIENT_SETTINGS =
  /\/(\.claude\/settings(\.local)?\.json|\.claude\.json|\.mcp\.json|akshi\/trusted\/.*)$/;

export async function advise(records: Records, door: Door, use: ToolUse, cwd: string): Promise<Advice> {
  const meaning = meaningOf(use, cwd);
  const name = `hook.${use.tool_name}`;
  let advice: Advice = null;
  const approvals: Parameters<Door["gate"]>[1] = {
    async obtain(_session, _call, _action, { because }) {
      // The proxy asks about its own servers.
      const proxied =
        meaning.kind === "mcp" &&
        door.config.client.servers.some((server) => `akshi-${server.name}` === meaning.server);
      if (!proxied) advice = { decision: "ask", reason: `${because} asks for approval of this call` };
      return { left_to: proxied ? "the proxy" : "the client's user" };
    },
  };
  try {
    await throughFrontDoor(
      records,
      { agent: door.agent, door: "hook", signal: new AbortController().signal },
      (session) => {
        const facts = { input_hash: digest(JSON.stringify(use.tool_input)), session: use.session_id };
        const reading = readingOf(door, name, meaning, use.tool_name);
        const describe = (): Omit<Action, "permission"> => ({
          ...reading,
          facts,
          perform: () => ({ value: undefined }),
        });
        return door
          .gate([operation(name, reading.permission, z.tuple([]), describe)], approvals)
          .call(session, name, []);
      },
    );
  } catch (thrown) {
    const error = toAkshiError(thrown);
    if (!DENIALS.has(error.code)) throw error;
    return {
      decision: "deny",
      reason: error.message.replace("[[agents]] entry", "[client] table").replaceAll("[agents.", "[client."),
    };
  }
  return advice;
}

function readingOf(door: Door, name: string, meaning: Meaning, tool: string): Reading {
  switch (meaning.kind) {
    case "file": {
      const { access, path: named } = meaning;
      const path = realPath(named);
      const barred = access === "write" && [path, named].some((one) => CLIENT_SETTINGS.test(one));
      const refusal = barred
        ? new AkshiError(
            "path_denied",
            "a client may not change its own hooks or servers. Edit that file yourself.",
          )
        : undefined;
      return {
        permission: `filesystem.${access}`,
        target: path,
        tool,
        effect: access === "read" ? "read" : "state",
        resource: refusal ? { kind: "refused", refusal } : { kind: "path", path, access, named },
      };
    }
    case "web": {
      if (meaning.url === null)
        return { permission: "http.request", target: "web search", tool, effect: "read" };
      if (!URL.canParse(meaning.url))
        throw new AkshiError("invalid_argument", `${tool} was given no valid URL`);
      const url = new URL(meaning.url);
      return {
        permission: "http.request",
        target: `GET ${url.href}`,
        tool,
        effect: "read",
        resource: { kind: "endpoint", url, method: "GET", endpoint: endpointFor(door.agent.endpoints, url) },
      };
    }
    case "mcp":
      return {
        permission: "mcp.call",
        target: `${meaning.server.replace(/^akshi-/, "")}/${meaning.tool}`,
        tool: meaning.tool,
        effect: "state",
      };
    case "shell":
      return strictestOf(door, name, meaning, tool);
    case "other":
      return { permission: null, target: tool, tool, effect: "read" };
  }
}

/** A line is judged by whichever of its commands, or of the paths that it names, fares worst. */
function strictestOf(
  { judge, config, agent }: Door,
  name: string,
  { line, commands, paths }: Meaning & { kind: "shell" },
  tool: string,
): Reading {
  const permission: Permission = "shell.exec";
  const whole: Reading = { permission, target: line, tool, effect: "state" };
  for (const named of paths) {
    const path = attempt(() => realPath(named)) ?? named;
    // Only what is closed whatever is granted, since most words are no paths at all.
    const refusal = CLIENT_SETTINGS.test(path)
      ? new AkshiError("path_denied", "a command may not touch the client's hooks or servers")
      : judge.closedPath({ path, access: "read", named });
    if (refusal) return { ...whole, resource: { kind: "refused", refusal } };
  }
  const decisionOn = (target: string, governance = config.governance): string =>
    rule(governance, agent, { agent: agent.name, permission, operation: name, tool, target }).decision;
  const decisions = new Map(commands.map((command) => [decisionOn(command), command]));
  // The whole line counts where a rule speaks of it, as of a download piped to a shell.
  decisions.set(
    commands.length > 0
      ? decisionOn(line, { ...config.governance, defaultDecision: "allow" })
      : decisionOn(line),
    line,
  );
  const allowed = decisionOn(line) === "allow" ? line : commands[0];
  return { ...whole, target: decisions.get("deny") ?? decisions.get("ask") ?? allowed ?? line };
}
