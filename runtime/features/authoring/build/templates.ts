import { AkshiError } from "../../../base/common/errors.ts";
import { didYouMean } from "../../../base/common/strings.ts";

export interface Template {
  description: string;
  /** Its keys in `runtime.toml`, with the fewest grants. `place` makes a path of the project's own. */
  entry(place: (path: string) => string): Record<string, unknown>;
  /** The folder that it watches, which the project starts with. */
  workspace?: string;
}

const WATCHING = ["filesystem.read", "findings.write", "inference.prompt"];
const DATABASE = ["database.read", "database.write"];

function watching(
  description: string,
  workspace: string,
  pattern: string,
  more: string[],
  output?: string,
): Template {
  return {
    description,
    workspace,
    entry: (place) => ({
      workspace_dir: place(workspace),
      file_pattern: pattern,
      watch: true,
      tick_interval_secs: 2,
      capabilities: [...WATCHING, ...(output ? ["filesystem.write"] : []), ...more],
      filesystem: {
        allowed_paths: [place(workspace)],
        ...(output && { writable_paths: [place(`${workspace}/${output}`)] }),
      },
    }),
  };
}

/** The sources are in sdk/templates. In TypeScript, those of a built-in agent are its own, in agents/. */
export const TEMPLATES: Readonly<Record<string, Template>> = {
  blank: { description: "Logs a greeting.", entry: () => ({ capabilities: [] }) },
  "log-monitor": watching("Groups log lines into findings.", "logs", "*.log", []),
  "code-reviewer": watching("Has a model review diffs.", "diffs", "*.{diff,patch}", DATABASE, "reviews"),
  "test-runner": watching("Triages failed tests.", "reports", "*.{xml,tap,txt}", DATABASE),
  "research-lead": {
    description: "Turns questions into dossiers. Add a search server under `[[agents.mcp_servers]]` first.",
    workspace: "questions",
    entry: (place) => ({
      ...watching("", "questions", "*.txt", [...DATABASE, "http.request", "mcp.call", "mcp.list"], ".").entry(
        place,
      ),
      endpoints: [{ name: "wikipedia", url: "https://en.wikipedia.org/*" }],
    }),
  },
  "channel-integration": {
    description: "Answers messages on a WebSocket. Set the endpoint's `url` first.",
    entry: () => ({
      prompt: "Answer briefly.",
      tick_interval_secs: 1,
      capabilities: ["websocket.send", "websocket.receive", "inference.prompt"],
      endpoints: [{ name: "chat", transport: "ws", url: "wss://chat.example.com/socket" }],
    }),
  },
  builder: {
    description: "Turns a task, a wish in plain words, into the spec of an agent.",
    entry: () => ({ capabilities: ["a2a.receive", "inference.prompt"] }),
  },
};

const SPELLINGS = new Map([
  ["monitor", "log-monitor"],
  ["research", "research-lead"],
]);

export function templateNamed(given: string): Template & { name: string } {
  const name = SPELLINGS.get(given) ?? given;
  const template = Object.hasOwn(TEMPLATES, name) ? TEMPLATES[name] : undefined;
  if (template) return { ...template, name };
  const names = Object.keys(TEMPLATES);
  throw new AkshiError(
    "invalid_argument",
    `there is no template "${given}".${didYouMean(given, names)} They are: ${names.join(", ")}.`,
  );
}
