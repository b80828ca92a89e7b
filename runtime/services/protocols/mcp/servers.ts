import type { CallToolResult, Client, RequestOptions, Tool } from "@modelcontextprotocol/client";
import { AkshiError, toAkshiError } from "../../../base/common/errors.ts";
import type { LogLevel } from "../../../base/common/levels.ts";
import type { Redactor } from "../../../base/common/redactor.ts";
import { plural } from "../../../base/common/strings.ts";
import type { McpServerConfig } from "../../../base/config/sections/mcp.ts";
import type { AgentConfig } from "../../../base/config/types.ts";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import type { Logs } from "../../../base/store/logs.ts";
import type { Link } from "./connect.ts";

const FIRST_BACKOFF_MS = 250;

/** One MCP server. It starts on first use, and again on the first use after it has ended. */
export class McpUpstream {
  readonly #stopped = new AbortController();
  #link: Promise<Link> | undefined;
  #failure: { error: AkshiError; count: number; retryAt: number } | undefined;
  #output = { since: -Infinity, lines: 0 };

  constructor(
    readonly config: McpServerConfig,
    private readonly log: (level: LogLevel, message: string) => void,
  ) {}

  /** Every page of them. */
  async listTools(signal: AbortSignal): Promise<Tool[]> {
    return (await this.request(signal, (client, options) => client.listTools(undefined, options))).tools;
  }

  callTool(name: string, args: Record<string, unknown>, signal: AbortSignal): Promise<CallToolResult> {
    return this.request(signal, (client, options) => client.callTool({ name, arguments: args }, options));
  }

  /** A request that may have reached the server is never sent again. */
  async request<T>(
    signal: AbortSignal,
    send: (client: Client, options: RequestOptions) => Promise<T>,
  ): Promise<T> {
    for (let renewed = false; ; renewed = true) {
      const opening = (this.#link ??= this.#open());
      const link = await unlessAborted(opening, signal);
      try {
        return await send(link.client, { signal, timeout: this.config.timeoutMs });
      } catch (error) {
        signal.throwIfAborted();
        const expired = link.expired(error);
        // Servers differ in how they refuse a session that they have lost, so any failure of the link starts a new one.
        if (this.config.transport.kind === "http" && this.#link === opening && !link.refused(error)) {
          this.#link = undefined;
          await link.client.close();
        }
        if (renewed || !expired) throw link.explain(error);
      }
    }
  }

  async close(): Promise<void> {
    this.#stopped.abort(new AkshiError("cancelled", `MCP server "${this.config.name}" has been stopped`));
    await (await this.#link?.catch(() => undefined))?.client.close();
    this.#countDropped();
  }

  #open(): Promise<Link> {
    this.#stopped.signal.throwIfAborted();
    if (this.#failure && performance.now() < this.#failure.retryAt) throw this.#failure.error;
    const opening = import("./connect.ts").then(({ connect }) =>
      connect(this.config, (line) => this.#logOutput(line), this.#stopped.signal),
    );
    opening.then(
      (link) => {
        this.#failure = undefined;
        this.log("debug", `connected, with MCP ${link.client.getNegotiatedProtocolVersion()}`);
        link.client.onclose = () => {
          if (this.#link !== opening || this.#stopped.signal.aborted) return;
          this.#link = undefined;
          this.log(
            "warn",
            `it starts again on its next use. ${link.explain("the connection closed").detail}`,
          );
        };
      },
      (error: unknown) => {
        const count = (this.#failure?.count ?? 0) + 1;
        const pauseMs = Math.min(
          FIRST_BACKOFF_MS * (2 ** (count - 1) - 1),
          PROTOCOL_LIMITS.maxServerBackoffMs,
        );
        this.#failure = { error: toAkshiError(error), count, retryAt: performance.now() + pauseMs };
        this.#link = undefined;
      },
    );
    return opening;
  }

  #logOutput(line: string): void {
    if (performance.now() - this.#output.since > 60_000) this.#countDropped();
    const over = ++this.#output.lines - PROTOCOL_LIMITS.maxServerLogLinesPerMinute;
    if (over <= 0) this.log("info", line);
    else if (over === 1) this.log("warn", "it writes too much; the rest of this minute's output is left out");
  }

  #countDropped(): void {
    const dropped = this.#output.lines - PROTOCOL_LIMITS.maxServerLogLinesPerMinute;
    if (dropped > 0) this.log("warn", `${plural(dropped, "line")} of its output went unlogged`);
    this.#output = { since: performance.now(), lines: 0 };
  }
}

function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** The servers of all agents. No two agents share one. */
export class McpServers {
  readonly #open = new Map<string, Map<string, McpUpstream>>();

  constructor(
    private readonly logs: Logs,
    private readonly redactor: Redactor,
    agents: readonly AgentConfig[],
  ) {
    // Known from the start, since an agent could meet one in a file before its server has run.
    for (const server of agents.flatMap(({ mcp }) => mcp.servers)) this.#learnSecrets(server);
  }

  get(agent: string, config: McpServerConfig): McpUpstream {
    const own = this.#open.get(agent) ?? new Map<string, McpUpstream>();
    const known = own.get(config.name);
    if (known?.config === config) return known;
    // The entry has been reloaded.
    void known?.close();
    this.#learnSecrets(config);
    const upstream = new McpUpstream(config, (level, message) =>
      this.logs.write(agent, level, `mcp ${config.name}: ${message}`),
    );
    this.#open.set(agent, own.set(config.name, upstream));
    return upstream;
  }

  /** Stops one agent's servers, or all. */
  async close(agent?: string): Promise<void> {
    const names = agent === undefined ? [...this.#open.keys()] : [agent];
    const upstreams = names.flatMap((name) => [...(this.#open.get(name)?.values() ?? [])]);
    for (const name of names) this.#open.delete(name);
    await Promise.all(upstreams.map((upstream) => upstream.close()));
  }

  #learnSecrets({ secrets }: McpServerConfig): void {
    for (const secret of secrets) this.redactor.add(secret);
  }
}
