import type { McpServerConfig } from "../../../base/config/sections/mcp.ts";
import type { Outbound } from "../../../base/network/outbound.ts";
import type { Surroundings } from "./connect.ts";

/** How the node reaches servers that have a `url`. */
export class McpAccess {
  constructor(private readonly network: Outbound) {}

  async to(_server: McpServerConfig): Promise<Pick<Surroundings, "fetch" | "login">> {
    return { fetch: (url, init) => this.network.fetch(url, init) };
  }
}
