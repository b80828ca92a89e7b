import { isDeepStrictEqual } from "node:util";
import type { JsonObject } from "../../../base/common/json.ts";
import { requireTrusted } from "../../../base/config/trust.ts";
import type { Logs } from "../../../base/store/logs.ts";
import { attempt } from "../../../services/files/real-path.ts";
import type { Request } from "../../../services/protocols/mcp/message.ts";
import type { McpServers } from "../../../services/protocols/mcp/servers.ts";
import { McpUpstream } from "../../../services/protocols/mcp/upstream.ts";
import type { Door } from "../door.ts";
import { serverOf } from "./server.ts";
import type { ProxyOptions } from "./wire.ts";

export const TOOLS_CHANGED = "notifications/tools/list_changed";

/** A proxy's server, kept in step with the config. */
export class GuardedServer {
  #upstream: McpUpstream | undefined;

  constructor(
    private readonly parts: { logs: Logs; mcp: McpServers },
    private readonly door: Door,
    private options: ProxyOptions,
    private readonly hear: (request: Request, from: McpUpstream) => void,
  ) {
    this.current();
  }

  /** Throws if its entry has gone, or names a program that is not trusted. */
  current(): McpUpstream {
    if (this.#upstream) return this.#upstream;
    const { options, parts } = this;
    const { config, agent } = this.door;
    const server = serverOf(config, options);
    if (options.server !== undefined) requireTrusted(config, options.env);
    const upstream: McpUpstream = new McpUpstream(
      server,
      parts.mcp.access.for(agent.name),
      (level, message) => parts.logs.write(agent.name, level, message),
      {
        initialize: options.initialize,
        hear: (request) => {
          if (request.method === TOOLS_CHANGED) upstream.tools = undefined;
          if (upstream === this.#upstream) this.hear(request, upstream);
        },
      },
    );
    return (this.#upstream = upstream);
  }

  /** The next connection begins with this client's handshake. */
  restartFor(initialize: JsonObject | undefined): Promise<void> {
    this.options = { ...this.options, initialize };
    return this.close();
  }

  /** After a reload: new lists of tools apply at once, and an entry that runs something else is ended. */
  follow(): void {
    const upstream = this.#upstream;
    const entry = attempt(() => serverOf(this.door.config, this.options));
    if (upstream && entry && isDeepStrictEqual(entry.transport, upstream.config.transport))
      upstream.config = entry;
    else void this.close();
  }

  isCurrent(upstream: McpUpstream): boolean {
    return upstream === this.#upstream;
  }

  async tell(message: object): Promise<void> {
    await this.#upstream?.tell(message);
  }

  async close(): Promise<void> {
    const upstream = this.#upstream;
    this.#upstream = undefined;
    await upstream?.close();
  }
}
