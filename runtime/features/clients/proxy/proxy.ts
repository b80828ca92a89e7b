/** The node's half of `akshi proxy`: it holds the real server, and takes each request through the gate. */
import * as z from "zod";
import { AkshiError, DENIALS, toAkshiError } from "../../../base/common/errors.ts";
import type { JsonObject } from "../../../base/common/json.ts";
import { validate } from "../../../base/common/validate.ts";
import type { Logs } from "../../../base/store/logs.ts";
import { callDescription, serverAction } from "../../../engine/capabilities/mcp/actions.ts";
import { type Action, operation } from "../../../engine/capabilities/operation.ts";
import type { Approvals } from "../../../engine/gate/approvals.ts";
import { throughFrontDoor } from "../../../engine/gate/front-door.ts";
import type { Records } from "../../../engine/gate/records.ts";
import type { Message, Reply, Request } from "../../../services/protocols/mcp/message.ts";
import type { McpServers } from "../../../services/protocols/mcp/servers.ts";
import { type McpUpstream, toolsIn } from "../../../services/protocols/mcp/upstream.ts";
import { type Door, openDoor } from "../door.ts";
import { askingAction, permissionFor, relay, requestAction, ServerFailure } from "./actions.ts";
import { BackChannel } from "./back-channel.ts";
import { GuardedServer, TOOLS_CHANGED } from "./guarded.ts";
import { ProxyTools } from "./tools.ts";
import { type Greeting, jsonObject, type ProxyOptions, type ProxyRequest } from "./wire.ts";

export interface ProxyNeeds extends Records {
  logs: Logs;
  mcp: McpServers;
  approvals: Approvals;
}

const toolCall = z.looseObject({ name: z.string().max(256), arguments: jsonObject.nullish() });

export class Proxy {
  /** Takes a message to the client. */
  send: (request: Request) => void = () => undefined;
  readonly #door: Door;
  readonly #server: GuardedServer;
  readonly #tools: ProxyTools;
  readonly #back: BackChannel;
  readonly #running = new Map<number, AbortController>();
  readonly #unsubscribe: () => void;
  #announcesTools = false;

  constructor(
    private readonly node: ProxyNeeds,
    options: ProxyOptions,
  ) {
    this.#door = openDoor(node, options);
    this.#server = new GuardedServer(node, this.#door, options, (request, { secrets }) =>
      this.#back.fromServer({ ...request, params: node.redactor.with(secrets).value(request.params) }),
    );
    this.#tools = new ProxyTools(node, this.#door, options);
    this.#back = new BackChannel({
      judge: (request, signal, ask) =>
        this.#pass(request, "mcp.call", signal, (upstream) => askingAction(upstream, request, ask)),
      toClient: (request) => this.send(request),
      toServer: (message) => void this.#server.tell(node.redactor.value(message)),
    });
    this.#unsubscribe = node.events.subscribe(({ type, data }) => {
      if (type === "config_reloaded") this.#reload();
      const changed =
        type === "config_reloaded" || (type === "tools_accepted" && data.server === this.#tools.name);
      if (changed && this.#announcesTools) this.send({ method: TOOLS_CHANGED });
    });
  }

  /** Starts the server as this client would have. */
  async greet(initialize: JsonObject | undefined, signal: AbortSignal): Promise<Greeting> {
    await this.#server.restartFor(initialize);
    return this.#prepare("initialize", signal, (upstream) =>
      upstream.request(signal, async ({ client, greeting }) => {
        const era = client.getProtocolEra() ?? "legacy";
        this.#announcesTools =
          era === "legacy" && client.getServerCapabilities()?.tools?.listChanged === true;
        return { name: upstream.config.name, era, greeting };
      }),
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
      return await this.#pass(request, permissionFor(method), signal, (upstream) => ({
        ...(method === "tools/call"
          ? this.#describeCall(upstream, params, earlier_calls)
          : requestAction(upstream, request)),
        perform: async (step) => {
          const outcome = await relay(upstream, request, signal, step);
          const { result } = outcome.value;
          if (method !== "tools/list" || !result) return outcome;
          return {
            ...outcome,
            value: { result: { ...result, tools: this.#tools.offered(upstream, toolsIn(result)) } },
          };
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
    return this.#server.close();
  }

  #reload(): void {
    try {
      this.#door.refresh();
      this.#server.follow();
    } catch (error) {
      this.node.logs.write(
        this.#door.agent.name,
        "error",
        `a proxy refuses all calls until the next reload: ${toAkshiError(error).detail}`,
      );
    }
  }

  #pass<T>(
    { method, params = {} }: Request,
    needs: Action["permission"],
    signal: AbortSignal,
    describe: (upstream: McpUpstream) => Omit<Action<T>, "permission">,
  ): Promise<T> {
    const described = (): Omit<Action<T>, "permission"> => {
      const upstream = this.#server.current();
      const { refusal: own, ...action } = describe(upstream);
      const replaced = new AkshiError(
        "policy_denied",
        `a reload has changed or removed MCP server "${upstream.config.name}"`,
      );
      return { ...action, refusal: () => (this.#server.isCurrent(upstream) ? own?.() : replaced) };
    };
    const gate = this.#door.gate(
      [operation(method, needs, z.tuple([jsonObject]), described)],
      this.node.approvals,
    );
    const visit = { agent: this.#door.agent, door: "proxy", signal };
    return throughFrontDoor(this.node, visit, (session) =>
      gate.call(session, method, [params]),
    ) as Promise<T>;
  }

  /** The proxy's own requests need no grant and get no receipt, but a policy can bar the server's address. */
  #prepare<T>(method: string, signal: AbortSignal, work: (upstream: McpUpstream) => Promise<T>): Promise<T> {
    return this.#pass({ method }, null, signal, (upstream) => ({
      ...serverAction(upstream, "mcp.list", upstream.config.name),
      effect: "trivial",
      perform: async () => ({ value: await work(upstream) }),
    }));
  }

  async #lookAtTools(signal: AbortSignal): Promise<void> {
    try {
      if (!this.#server.current().tools)
        await this.#prepare("tools/list", signal, (upstream) => this.#tools.look(upstream, signal));
    } catch (error) {
      // The call itself meets the same refusal, and gets the receipt for it.
      if (!DENIALS.has(toAkshiError(error).code)) throw error;
    }
  }

  #describeCall(
    upstream: McpUpstream,
    params: JsonObject | undefined,
    earlierCalls: number,
  ): Omit<Action, "perform"> {
    const { name, arguments: args } = validate(toolCall, params, "the call");
    return {
      ...callDescription(upstream, name, args ?? {}),
      refusal: () => this.#tools.refusal(upstream, name, earlierCalls),
    };
  }
}
