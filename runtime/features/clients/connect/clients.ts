/** Where each coding client keeps its MCP servers, its hooks and its instructions. */
import { homedir } from "node:os";
import { join } from "node:path";

export interface ClientFiles {
  servers: string;
  /** The table that holds the servers. */
  key: string;
  /** Whether an entry says `type = "stdio"`. */
  typed?: boolean;
  hooks?: string;
  instructions?: string;
}

export const CLIENT_NAMES = ["claude", "cursor", "vscode", "codex", "gemini"] as const;
export type ClientName = (typeof CLIENT_NAMES)[number];

export function projectFiles(folder: string): Record<ClientName, ClientFiles> {
  const at = (path: string): string => join(folder, path);
  return {
    claude: {
      servers: at(".mcp.json"),
      key: "mcpServers",
      typed: true,
      hooks: at(".claude/settings.json"),
      instructions: at("CLAUDE.md"),
    },
    cursor: { servers: at(".cursor/mcp.json"), key: "mcpServers", instructions: at("AGENTS.md") },
    vscode: {
      servers: at(".vscode/mcp.json"),
      key: "servers",
      typed: true,
      instructions: at(".github/copilot-instructions.md"),
    },
    codex: { servers: at(".codex/config.toml"), key: "mcp_servers", instructions: at("AGENTS.md") },
    gemini: { servers: at(".gemini/settings.json"), key: "mcpServers", instructions: at("GEMINI.md") },
  };
}

/** Cursor and VS Code keep a user's own instructions in no file. */
export function userFiles({ CODEX_HOME, XDG_CONFIG_HOME } = process.env): Record<ClientName, ClientFiles> {
  const home = (path: string): string => join(homedir(), path);
  const { claude, cursor, vscode, codex, gemini } = projectFiles(homedir());
  const applications =
    process.platform === "darwin" ? home("Library/Application Support") : XDG_CONFIG_HOME || home(".config");
  const codexHome = CODEX_HOME || home(".codex");
  return {
    claude: { ...claude, servers: home(".claude.json"), instructions: home(".claude/CLAUDE.md") },
    cursor: { ...cursor, instructions: undefined },
    vscode: { ...vscode, servers: join(applications, "Code/User/mcp.json"), instructions: undefined },
    codex: { ...codex, servers: join(codexHome, "config.toml"), instructions: join(codexHome, "AGENTS.md") },
    gemini: { ...gemini, instructions: home(".gemini/GEMINI.md") },
  };
}
