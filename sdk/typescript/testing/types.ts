export interface Failure {
  code: string;
  detail: string;
}

export interface HttpReply {
  /** Default: 200. */
  status?: number;
  headers?: Record<string, string>;
  /** Anything but text is sent as JSON. */
  body?: unknown;
}

/** Text, or a value that is sent as JSON. An `Error` makes the model fail. */
export type ModelReply = string | object;

interface Setting {
  /** Which entry of the config. Default: the first. */
  agent?: string;
  /** Keys that replace those of the entry, such as `{ capabilities: [] }`. */
  entry?: Record<string, unknown>;
  /** The environment, for the entry's `${VARIABLES}` and secrets. It starts empty. */
  env?: Record<string, string>;
  /** Written into a scratch folder, which stands for the config's. */
  files?: Record<string, string>;
  /** The inputs of tasks that wait for the agent. */
  tasks?: unknown[];
  /** Further rounds. Each changes files, and then runs the agent again with all that it has stored. */
  later?: { files?: Record<string, string>; append?: Record<string, string> }[];
}

export interface Scenario extends Setting {
  /** Default: `runtime.toml` in the working folder. */
  config?: string;
  /** The model's answers in order, of which the last repeats; or a function of the prompt. Default: no model. */
  model?: ModelReply[] | ((prompt: string) => ModelReply | Promise<ModelReply>);
  /** By URL, or by `METHOD URL`. Of several replies, the last repeats. */
  http?: Record<string, HttpReply | HttpReply[]>;
  /** By channel: the messages that arrive. */
  websocket?: Record<string, string[]>;
  /** By `server/tool`: the tool's text, or a value that is sent as JSON. */
  mcp?: Record<string, unknown>;
}

/** What the kit sends to `akshi rehearse`. */
export interface Rehearsal extends Setting {
  modelUrl?: string;
  mcpServers: string[];
  /** By function and target: replies in the WIT's form. */
  replies: Record<string, string[]>;
}

/** A host call, such as `host.http-request` or `findings.report`. Logging and the clock are left out. */
export interface Call {
  name: string;
  args: unknown[];
  error: Failure | null;
}

export interface RunResult {
  /** Why the last tick failed, if it did. */
  error: Failure | null;
  findings: {
    severity: string;
    title: string;
    detail: string;
    count: number;
    source?: string;
    line?: number;
    classified_by?: string;
    attributes?: Record<string, unknown>;
  }[];
  logs: { level: string; message: string }[];
  journal: { key?: string; payload: string }[];
  tasks: { status: string; input: unknown; output: unknown }[];
  calls: Call[];
  /** The calls that the gate refused. */
  denials: Call[];
  /** What the model was asked, each with its system prompt. */
  prompts: string[];
  /** The scratch folder afterwards. */
  files: Record<string, string>;
}
