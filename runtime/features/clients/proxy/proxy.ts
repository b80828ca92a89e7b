/** The node's half of `akshi proxy`: it holds the real server, and takes each request through the gate. */
import { z } from "zod";
import { callAction, listAction, requestAction } from "../../../engine/capabilities/mcp/actions.ts";
import { operation } from "../../../engine/capabilities/operation.ts";
import { requireTrusted } from "../trust.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import type { JsonObject } from "../../../base/common/json.ts";
import { didYouMean } from "../../../base/common/strings.ts";
import { SECRET_NAME } from "../../../base/config/secrets.ts";
import type { McpServerConfig } from "../../../base/config/sections/mcp.ts";
import { throughFrontDoor } from "../../../engine/gate/front-door.ts";
import type { Gate } from "../../../engine/gate/gate.ts";
import { rule } from "../../../engine/policy/rules.ts";
import { McpUpstream } from "../../../services/protocols/mcp/servers.ts";
import type { Parts } from "../../../node/compose.ts";
import type { ProxyOptions, ProxyRequest } from "../methods.ts";
import { type Door, openDoor } from "../door.ts";

const TIMEOUT_MS = 600_000;
const LISTS = ["resources/list", "resources/templates/list", "prompts/list"];
const READS = ["resources/read", "prompts/get", "completion/complete"];

export class Proxy {
  readonly #door: Door;
  readonly #upstream: McpUpstream;
  readonly #gate: Gate;
  readonly #running = new Map<number, AbortController>();

  constructor(
    private readonly node: Parts,
    private readonly options: ProxyOptions,
  ) {
    this.#door = openDoor(node, options);
    const server = serverOf(this.#door, options);
    for (const secret of server.secrets) node.redactor.add(secret);
    this.#upstream = new McpUpstream(server, (level, message) =>
      node.logs.write(this.#door.agent.name, level, `mcp ${server.name}: ${message}`),
    );
    const params = z.custom<JsonObject>();
    const operations = [
      operation("tools/list", "mcp.list", z.tuple([params, z.int()]), (_args, { signal }) =>
        listAction(this.#upstream, signal, (tool) => this.#isDenied(tool)),
      ),
      operation(
        "tools/call",
        "mcp.call",
        z.tuple([z.object({ name: z.string(), arguments: params.default({}) }), z.int()]),
        ([call, earlier], { signal }) => {
          const action = callAction(this.#upstream, call.name, call.arguments, signal);
          const budget = Math.min(
            ...[options.max_calls, this.#door.config.client.maxCalls].map((limit) => limit || Infinity),
          );
          if (earlier < budget) return action;
          const refusal = new AkshiError(
            "budget_exceeded",
            `this run of the proxy has made its ${budget} tool calls. Raise max_calls, or start it again.`,
          );
          return { ...action, resource: { kind: "refused", refusal } };
        },
      ),
      ...[...LISTS, ...READS].map((method) =>
        operation(
          method,
          LISTS.includes(method) ? "mcp.list" : "mcp.call",
          z.tuple([params, z.int()]),
          ([given], { signal }) => requestAction(this.#upstream, method, given, signal),
        ),
      ),
    ];
    this.#gate = this.#door.gate(operations, node.approvals);
  }

  /** Starts the server, and says what it offers. */
  describe(signal: AbortSignal): Promise<{ name: string; capabilities: string[]; instructions?: string }> {
    return this.#upstream.request(signal, async (client) =>
      this.node.redactor.value({
        name: this.#upstream.config.name,
        capabilities: Object.keys(client.getServerCapabilities() ?? {}),
        instructions: client.getInstructions(),
      }),
    );
  }

  async request({ id, method, params, earlier_calls }: ProxyRequest, gone: AbortSignal): Promise<unknown> {
    const abort = new AbortController();
    this.#running.set(id, abort);
    const visit = { agent: this.#door.agent, door: "proxy", signal: AbortSignal.any([gone, abort.signal]) };
    try {
      return await throughFrontDoor(this.node, visit, (session) =>
        this.#gate.call(session, method, [params, earlier_calls]),
      );
    } finally {
      this.#running.delete(id);
    }
  }

  cancel(id: number): void {
    this.#running.get(id)?.abort(new AkshiError("cancelled", "the client has cancelled the request"));
  }

  close(): Promise<void> {
    for (const id of this.#running.keys()) this.cancel(id);
    return this.#upstream.close();
  }

  #isDenied(tool: string): boolean {
    const { judge, config, agent } = this.#door;
    const call = {
      agent: agent.name,
      permission: "mcp.call",
      operation: "tools/call",
      tool,
      target: `${this.#upstream.config.name}/${tool}`,
    } as const;
    return (
      (judge.permission(agent, "mcp.call") ?? judge.tool(tool)) !== undefined ||
      rule(config.governance, agent, call).decision === "deny"
    );
  }
}

function serverOf(
  { config }: Door,
  { server: named, argv, env, cwd, name, allow_tools, deny_tools = [] }: ProxyOptions,
): McpServerConfig {
  if (named === undefined) {
    // The client chose the command and its environment, as it would have without the proxy.
    const own = Object.entries(env).filter(([variable]) => !variable.startsWith("AKSHI_"));
    const secrets = own.flatMap(([variable, value]) =>
      SECRET_NAME.test(variable) && !value.startsWith("/") ? value : [],
    );
    return {
      name,
      transport: { kind: "stdio", argv, env: Object.fromEntries(own), cwd },
      allowTools: allow_tools ?? null,
      denyTools: deny_tools,
      timeoutMs: TIMEOUT_MS,
      protocol: "auto",
      secrets,
    };
  }
  const { servers } = config.client;
  const server = servers.find((one) => one.name === named);
  if (!server) {
    const where = config.profile ? ` in profile ${config.profile}` : "";
    throw new AkshiError(
      "not_found",
      `there is no [[mcp_servers]] entry "${named}"${where}.${didYouMean(
        named,
        servers.map((one) => one.name),
      )}`,
    );
  }
  requireTrusted(config, env);
  return server;
}
