/** The node's half of `akshi proxy`: it holds the real server, and takes each request through the gate. */
import { z } from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import type { JsonObject } from "../../../base/common/json.ts";
import { validate } from "../../../base/common/validate.ts";
import { callDescription, serverAction, toolRefusal } from "../../../engine/capabilities/mcp/actions.ts";
import { type Action, operation } from "../../../engine/capabilities/operation.ts";
import { throughFrontDoor } from "../../../engine/gate/front-door.ts";
import { rule } from "../../../engine/policy/rules.ts";
import type { Parts } from "../../../node/compose.ts";
import type { Message, Reply, Request } from "../../../services/protocols/mcp/message.ts";
import { McpUpstream, type Tool, toolsIn } from "../../../services/protocols/mcp/upstream.ts";
import { type Door, openDoor } from "../door.ts";
import { requireTrusted } from "../trust.ts";
import { askingAction, permissionFor, relay, requestAction, ServerFailure } from "./actions.ts";
import { BackChannel } from "./back-channel.ts";
import { Pins } from "./pins.ts";
import { pinnedAs, serverOf } from "./server.ts";
import { type Greeting, jsonObject, type ProxyOptions, type ProxyRequest } from "./wire.ts";

const toolCall = z.looseObject({ name: z.string().max(256), arguments: jsonObject.nullish() });
const TOOLS_CHANGED = "notifications/tools/list_changed";

export class Proxy {
  /** Takes a message to the client. */
  send: (request: Request) => void = () => undefined;
  readonly #door: Door;
  readonly #pins: Pins;
  readonly #back: BackChannel;
  readonly #running = new Map<number, AbortController>();
  readonly #unsubscribe: () => void;
  #upstream: McpUpstream;
  #announcesTools = false;

  constructor(
    private readonly node: Parts,
    private readonly options: ProxyOptions,
  ) {
    this.#door = openDoor(node, options);
    this.#pins = new Pins(node.database);
    this.#upstream = this.#upstreamFor(options.initialize);
    this.#back = new BackChannel({
      judge: (request, signal, ask) =>
        this.#pass(request, signal, () => askingAction(this.#upstream, request, ask), "mcp.call"),
      toClient: (request) => this.send({ ...request, params: this.#clean(request.params) }),
      toServer: (message) => void this.#upstream.tell(node.redactor.value(message)),
    });
    this.#unsubscribe = node.events.subscribe(({ type, data }) => {
      if (type === "tools_accepted" && data.server === pinnedAs(options)) this.#announceTools();
    });
  }

  /** Starts the server as this client would have. */
  async greet(initialize: JsonObject | undefined, signal: AbortSignal): Promise<Greeting> {
    await this.#upstream.close();
    const upstream = (this.#upstream = this.#upstreamFor(initialize));
    const { permission: _any, ...action } = serverAction(upstream, "mcp.list", upstream.config.name);
    const perform = async (): Promise<{ value: Greeting }> =>
      upstream.request(signal, async ({ client, greeting }) => {
        const era = client.getProtocolEra() ?? "legacy";
        this.#announcesTools =
          era === "legacy" && client.getServerCapabilities()?.tools?.listChanged === true;
        return { value: { name: upstream.config.name, era, greeting } };
      });
    return this.#pass(
      { method: "initialize" },
      signal,
      () => ({ ...action, effect: "trivial", perform }),
      null,
    );
  }

  async request(
    { id, alias, method, params, earlier_calls }: ProxyRequest,
    gone: AbortSignal,
  ): Promise<Reply> {
    const abort = new AbortController();
    this.#running.set(id, abort);
    const signal = AbortSignal.any([gone, abort.signal]);
    const request = { method, params, id: alias };
    try {
      if (method === "tools/call") await this.#lookAtTools(signal);
      return await this.#pass(request, signal, () => ({
        ...(method === "tools/call"
          ? this.#describeCall(params, earlier_calls)
          : requestAction(this.#upstream, request)),
        perform: async (step) => {
          const outcome = await relay(this.#upstream, request, signal, step);
          const { result } = outcome.value;
          if (method !== "tools/list" || !result) return outcome;
          return { ...outcome, value: { result: { ...result, tools: this.#offered(toolsIn(result)) } } };
        },
      }));
    } catch (error) {
      if (error instanceof ServerFailure) return error.outcome.reply;
      throw error;
    } finally {
      this.#running.delete(id);
    }
  }

  tell(message: Message): void {
    this.#back.fromClient(message);
  }

  cancel(id: number): void {
    this.#running.get(id)?.abort(new AkshiError("cancelled", "the client has cancelled the request"));
  }

  close(): Promise<void> {
    this.#unsubscribe();
    this.#back.close();
    for (const id of this.#running.keys()) this.cancel(id);
    return this.#upstream.close();
  }

  #upstreamFor(initialize: JsonObject | undefined): McpUpstream {
    const { config, agent } = this.#door;
    const server = serverOf(config, this.options);
    if (this.options.server !== undefined) requireTrusted(config, this.options.env);
    const hear = (request: Request): void => {
      if (request.method === TOOLS_CHANGED) upstream.tools = undefined;
      if (upstream === this.#upstream) this.#back.fromServer(request);
    };
    const log: ConstructorParameters<typeof McpUpstream>[2] = (level, message) =>
      this.node.logs.write(agent.name, level, message);
    const upstream = new McpUpstream(server, this.node.mcp.access.for(agent.name), log, { initialize, hear });
    return upstream;
  }

  #pass<T>(
    { method, params = {} }: Request,
    signal: AbortSignal,
    describe: () => Omit<Action<T>, "permission">,
    needs: Action["permission"] = permissionFor(method),
  ): Promise<T> {
    const gate = this.#door.gate(
      [operation(method, needs, z.tuple([jsonObject]), describe)],
      this.node.approvals,
    );
    const visit = { agent: this.#door.agent, door: "proxy", signal };
    return throughFrontDoor(this.node, visit, (session) =>
      gate.call(session, method, [params]),
    ) as Promise<T>;
  }

  #clean<T>(value: T): T {
    return this.node.redactor.value(this.#upstream.secrets.value(value));
  }

  #describeCall(params: JsonObject | undefined, earlierCalls: number): Omit<Action, "perform"> {
    const { name, arguments: args } = validate(toolCall, params, "the call");
    const action = callDescription(this.#upstream, name, args ?? {});
    const budget = Math.min(
      ...[this.options.max_calls, this.#door.config.client.maxCalls].map((limit) => limit || Infinity),
    );
    const refusal =
      earlierCalls < budget
        ? this.#pins.refusal(pinnedAs(this.options), name)
        : new AkshiError(
            "budget_exceeded",
            `this run of the proxy has made its ${budget} tool calls. Raise max_calls, or start it again.`,
          );
    return refusal ? { ...action, resource: { kind: "refused", refusal } } : action;
  }

  /** A client may call a tool that it has not listed since the server started, or changed its tools. */
  async #lookAtTools(signal: AbortSignal): Promise<void> {
    const upstream = this.#upstream;
    if (upstream.tools) return;
    const perform = async (): Promise<{ value: null }> => {
      const tools = await upstream.listTools(signal).catch((error: unknown) => {
        // A server that has never listed a tool has none to change.
        if (this.#pins.has(pinnedAs(this.options))) throw error;
        return [];
      });
      this.#offered(tools);
      return { value: null };
    };
    const action = serverAction(upstream, "mcp.list", upstream.config.name);
    await this.#pass(
      { method: "tools/list" },
      signal,
      () => ({ ...action, effect: "trivial", perform }),
      null,
    ).catch((error: unknown) => {
      upstream.tools = undefined;
      // The call itself meets the same refusal, and gets the receipt for it.
      if (!(error instanceof AkshiError) || error.code !== "endpoint_denied") throw error;
    });
  }

  /** Pins them, and leaves out those that are held or denied. */
  #offered(tools: Tool[]): Tool[] {
    const server = pinnedAs(this.options);
    for (const tool of this.#pins.see(server, this.#clean(tools)))
      this.node.logs.write(this.#door.agent.name, "warn", this.#pins.refusal(server, tool)?.detail ?? "");
    return tools.filter(({ name }) => !this.#pins.refusal(server, name) && !this.#isDenied(name));
  }

  #announceTools(): void {
    if (this.#announcesTools) this.send({ method: TOOLS_CHANGED });
  }

  #isDenied(tool: string): boolean {
    const { judge, config, agent } = this.#door;
    const target = `${this.#upstream.config.name}/${tool}`;
    const call = {
      agent: agent.name,
      permission: "mcp.call",
      operation: "tools/call",
      tool,
      target,
    } as const;
    return (
      (judge.permission(agent, "mcp.call") ??
        judge.tool(tool) ??
        toolRefusal(this.#upstream.config, tool)) !== undefined ||
      rule(config.governance, agent, call).decision === "deny"
    );
  }
}
