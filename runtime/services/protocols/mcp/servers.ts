import type { McpServerConfig } from "../../../base/config/sections/mcp.ts";
import type { Logs } from "../../../base/store/logs.ts";
import type { McpAccess } from "./access.ts";
import { McpUpstream } from "./upstream.ts";

/** The servers of all agents. No two agents share one. */
export class McpServers {
  readonly #open = new Map<string, Map<string, McpUpstream>>();

  constructor(
    private readonly logs: Logs,
    readonly access: McpAccess,
  ) {}

  get(agent: string, config: McpServerConfig): McpUpstream {
    const own = this.#open.get(agent) ?? new Map<string, McpUpstream>();
    const known = own.get(config.name);
    if (known?.config === config) return known;
    // The entry has been reloaded.
    void known?.close();
    const upstream = new McpUpstream(config, this.access.for(agent), (level, message) =>
      this.logs.write(agent, level, message),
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
}
