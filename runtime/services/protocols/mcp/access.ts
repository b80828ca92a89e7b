import type { McpServerConfig } from "../../../base/config/sections/mcp.ts";
import type { Surroundings } from "./connect.ts";
import type { Fetch } from "./fetch.ts";

/** How the node reaches servers that have a `url`. */
export class McpAccess {
  #fetch: Fetch | undefined;

  async to(_server: McpServerConfig): Promise<Pick<Surroundings, "fetch" | "login">> {
    const { patientFetch } = await import("./fetch.ts");
    return { fetch: (this.#fetch ??= patientFetch()) };
  }
}
