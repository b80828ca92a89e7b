import { AkshiError, toAkshiError } from "../../../base/common/errors.ts";
import { isObject, type JsonObject } from "../../../base/common/json.ts";
import type { LogLevel } from "../../../base/common/levels.ts";
import { Redactor } from "../../../base/common/redactor.ts";
import { plural } from "../../../base/common/strings.ts";
import type { McpServerConfig } from "../../../base/config/sections/mcp.ts";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import { unlessAborted } from "./abort.ts";
import type { Reach } from "./access.ts";
import type { Link, Principal } from "./connect.ts";
import type { Asking } from "./exchange.ts";
import { type Success } from "./message.ts";

const FIRST_BACKOFF_MS = 250;

/** As the server wrote it. */
export type Tool = JsonObject & { name: string };

export function toolsIn({ tools }: JsonObject): Tool[] {
  return Array.isArray(tools)
    ? tools.filter((tool): tool is Tool => isObject(tool) && typeof tool.name === "string")
    : [];
}

/** One MCP server. It starts on first use, and again on the first use after it has ended. */
export class McpUpstream {
  /** What was guessed from its entry to be secret. It is removed from what this server says, and from nothing else. */
  readonly secrets = new Redactor();
  /** Its tools as they were last listed on this connection. */
  tools: ReadonlyMap<string, Tool> | undefined;
  readonly #stopped = new AbortController();
  #link: Promise<Link> | undefined;
  #failure: { error: AkshiError; count: number; retryAt: number } | undefined;
  #output = { since: -Infinity, lines: 0 };

  constructor(
    /** A reload may replace it with one that has the same transport. */
    public config: McpServerConfig,
    private readonly reach: Reach,
    private readonly write: (level: LogLevel, message: string) => void,
    private readonly principal?: Principal,
  ) {
    for (const secret of config.secrets) this.secrets.add(secret);
  }

  /** Every page of them. */
  listTools(signal: AbortSignal): Promise<Tool[]> {
    const { maxToolPages, maxServerTools, maxToolListBytes } = PROTOCOL_LIMITS;
    const refusal = (what: string): AkshiError =>
      new AkshiError(
        "upstream_error",
        `MCP server "${this.config.name}" lists its tools in more than ${what}`,
      );
    return this.request(signal, async ({ client }, asking) => {
      const tools = new Map<string, Tool>();
      let [pages, bytes, cursor] = [0, 0, undefined as unknown];
      while (client.getServerCapabilities()?.tools) {
        if (++pages > maxToolPages) throw refusal(`${maxToolPages} pages`);
        const params = typeof cursor === "string" ? { cursor } : {};
        const { result: page } = await client.obtain({ method: "tools/list", params }, asking);
        const known = tools.size;
        for (const tool of toolsIn(page)) tools.set(tool.name, tool);
        if (tools.size > maxServerTools) throw refusal(`${maxServerTools} entries`);
        if ((bytes += JSON.stringify(page).length) > maxToolListBytes)
          throw refusal(`${maxToolListBytes} bytes`);
        // Some servers answer the last page's cursor with that page again.
        if (typeof page.nextCursor !== "string" || (page.nextCursor === cursor && tools.size === known))
          break;
        cursor = page.nextCursor;
      }
      this.tools = tools;
      return [...tools.values()];
    });
  }

  callTool(name: string, args: JsonObject, signal: AbortSignal): Promise<Success> {
    return this.request(signal, async ({ client }, asking) => {
      const params = { name, arguments: args };
      const headers = await client.headersFor(this.tools?.get(name), params);
      return client.obtain({ method: "tools/call", params }, { ...asking, headers });
    });
  }

  /** A request that may have reached the server is never sent again. */
  async request<T>(signal: AbortSignal, send: (link: Link, asking: Asking) => Promise<T>): Promise<T> {
    for (let renewed = false; ; renewed = true) {
      const opening = (this.#link ??= this.#open());
      const link = await unlessAborted(opening, signal);
      try {
        return await send(link, { signal, timeout: this.config.timeoutMs });
      } catch (error) {
        signal.throwIfAborted();
        const expired = link.expired(error);
        // Servers differ in how they refuse a session that they have lost, so any failure of the link starts a new one.
        if (this.config.transport.kind === "http" && this.#link === opening && !link.survives(error)) {
          this.#link = undefined;
          await link.client.close();
        }
        if (renewed || !expired) throw link.explain(error);
      }
    }
  }

  /** Sends a notification or an answer, which means nothing to any later connection. */
  async tell(message: object): Promise<void> {
    await this.#link?.then(({ client }) => client.tell(message)).catch(() => undefined);
  }

  async close(): Promise<void> {
    this.#stopped.abort(new AkshiError("cancelled", `MCP server "${this.config.name}" has been stopped`));
    await (await this.#link?.catch(() => undefined))?.client.close();
    this.#countDropped();
  }

  #log(level: LogLevel, message: string): void {
    this.write(level, `mcp ${this.config.name}: ${this.secrets.text(message)}`);
  }

  #open(): Promise<Link> {
    const { signal } = this.#stopped;
    signal.throwIfAborted();
    if (this.#failure && performance.now() < this.#failure.retryAt) throw this.#failure.error;
    const opening = Promise.all([import("./connect.ts"), this.reach(this.config)]).then(
      ([{ connect }, fetch]) =>
        connect(this.config, {
          fetch,
          signal,
          principal: this.principal,
          log: (line) => this.#logOutput(line),
        }),
    );
    opening.then(
      async (link) => {
        this.#failure = undefined;
        this.#log("debug", `connected, with MCP ${link.client.getNegotiatedProtocolVersion()}`);
        await link.closed;
        this.tools = undefined;
        if (this.#link !== opening || signal.aborted) return;
        this.#link = undefined;
        this.#log("warn", `it starts again on its next use. ${link.explain("the connection closed").detail}`);
      },
      (thrown: unknown) => {
        const error = toAkshiError(thrown);
        // A login mends this one, and should be felt at once.
        const count = error.code === "unauthorized" ? 1 : (this.#failure?.count ?? 0) + 1;
        const pauseMs = Math.min(
          FIRST_BACKOFF_MS * (2 ** (count - 1) - 1),
          PROTOCOL_LIMITS.maxServerBackoffMs,
        );
        this.#failure = { error, count, retryAt: performance.now() + pauseMs };
        this.#link = undefined;
      },
    );
    return opening;
  }

  #logOutput(line: string): void {
    if (performance.now() - this.#output.since > 60_000) this.#countDropped();
    const over = ++this.#output.lines - PROTOCOL_LIMITS.maxServerLogLinesPerMinute;
    if (over <= 0) this.#log("info", line);
    else if (over === 1)
      this.#log("warn", "it writes too much; the rest of this minute's output is left out");
  }

  #countDropped(): void {
    const dropped = this.#output.lines - PROTOCOL_LIMITS.maxServerLogLinesPerMinute;
    if (dropped > 0) this.#log("warn", `${plural(dropped, "line")} of its output went unlogged`);
    this.#output = { since: performance.now(), lines: 0 };
  }
}
