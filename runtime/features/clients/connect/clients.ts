/** Where each coding client keeps its MCP servers, its hooks and its instructions. */
import { homedir } from "node:os";
import { join, resolve } from "node:path";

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

/** Where Claude Code keeps a user's own settings. */
export function claudeFolder({ CLAUDE_CONFIG_DIR }: NodeJS.ProcessEnv, home = homedir()): string {
  return resolve(CLAUDE_CONFIG_DIR || join(home, ".claude"));
}

/** Cursor and VS Code keep a user's own instructions in no file. */
export function userFiles(env = process.env): Record<ClientName, ClientFiles> {
  const { CLAUDE_CONFIG_DIR, CODEX_HOME, XDG_CONFIG_HOME } = env;
  const home = (path: string): string => join(homedir(), path);
  const { claude, cursor, vscode, codex, gemini } = projectFiles(homedir());
  const applications =
    process.platform === "darwin" ? home("Library/Application Support") : XDG_CONFIG_HOME || home(".config");
  const codexHome = CODEX_HOME || home(".codex");
  return {
    claude: {
      ...claude,
      servers: resolve(CLAUDE_CONFIG_DIR || homedir(), ".claude.json"),
      hooks: join(claudeFolder(env), "settings.json"),
      instructions: join(claudeFolder(env), "CLAUDE.md"),
    },
    cursor: { ...cursor, instructions: undefined },
    vscode: { ...vscode, servers: join(applications, "Code/User/mcp.json"), instructions: undefined },
    codex: { ...codex, servers: join(codexHome, "config.toml"), instructions: join(codexHome, "AGENTS.md") },
    gemini: { ...gemini, instructions: home(".gemini/GEMINI.md") },
  };
}
