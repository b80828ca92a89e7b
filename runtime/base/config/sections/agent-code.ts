import { existsSync } from "node:fs";
import { dirname } from "node:path";
import * as z from "zod";
import { didYouMean } from "../../common/strings.ts";
import { ASSISTANT_LIMITS } from "../../limits/assistant.ts";
import { ASSISTANT, BUILT_INS, DECLARATIVE } from "../built-ins.ts";
import type { Scope } from "../scope.ts";
import type { AgentConfig, Job } from "../types.ts";
import { flag, spellingOf, text } from "./keys.ts";

const TEMPLATES = Object.keys(BUILT_INS).filter((name) => name !== DECLARATIVE);
const DEFAULT_STEPS = 20;
const STOCK_MODULE = /(^|\/)release\/(akshi_)?agent\.wasm$/;

/** What an agent runs, and on what. */
export const agentCodeKeys = {
  wasm: text.describe(
    "The agent's component, or any other as a set of tools. Leave it out for a built-in or a declarative agent.",
  ),
  template: text.describe(`A built-in agent: ${TEMPLATES.map((name) => `\`${name}\``).join(", ")}.`),
  workspace_dir: text.describe("The folder whose files the agent works on."),
  file_pattern: text.describe("Which files there, as a glob."),
  watch: flag.describe(
    "Tick only when those files change. Default: true for built-in and declarative agents.",
  ),
  goal: text.describe("What a declarative agent is for."),
  prompt: text.describe("Instructions for the model."),
  store_table: text.describe("The table of its `state.db` in which a declarative agent stores its results."),
  store_columns: text.describe("That table's columns, as in CREATE TABLE."),
  max_steps: z
    .int()
    .min(1)
    .max(ASSISTANT_LIMITS.maxSteps)
    .optional()
    .describe(`How often an assistant may ask its model for one task. Default: ${DEFAULT_STEPS}.`),
  wasm_path: spellingOf("wasm", text),
};
type Raw = z.infer<z.ZodObject<typeof agentCodeKeys>>;

export function resolveAgentCode(
  raw: Raw & { capabilities?: object },
  scope: Scope,
): Pick<AgentConfig, "code" | "job" | "watches"> {
  const code = resolveCode(raw, scope);
  const builtIn = code.kind === "built-in" ? BUILT_INS[code.name] : undefined;
  const isAssistant = builtIn === BUILT_INS[ASSISTANT];
  const onlyTasks =
    isAssistant ||
    (builtIn === BUILT_INS[DECLARATIVE] &&
      !raw.workspace_dir &&
      /"a2a(\.receive|\.\*)?"/.test(JSON.stringify(raw.capabilities ?? [])));
  const watches = raw.watch ?? (builtIn !== undefined && !onlyTasks);
  const job: Job = {
    workspaceDir: raw.workspace_dir && scope.resolvePath(raw.workspace_dir),
    filePattern: raw.file_pattern ?? builtIn?.filePattern,
    goal: raw.goal,
    prompt: raw.prompt,
    storeTable: raw.store_table,
    storeColumns: raw.store_columns,
    maxSteps: isAssistant ? (raw.max_steps ?? DEFAULT_STEPS) : undefined,
  };
  if (job.workspaceDir === undefined && (watches || (builtIn && !onlyTasks))) {
    scope.error('needs the folder to work on, such as workspace_dir = "./logs".');
  } else if (raw.workspace_dir) {
    checkWorkspace(raw.workspace_dir, scope.at("workspace_dir"));
  }
  if (raw.max_steps && !isAssistant) scope.at("max_steps").error('applies only with template = "assistant".');
  if (raw.store_columns && !raw.store_table) scope.at("store_columns").error("needs store_table.");
  if (raw.store_table && raw.template) {
    scope
      .at("store_table")
      .error("applies to declarative agents, and a template would ignore it. Remove one of them.");
  }
  return { code, job, watches };
}

function checkWorkspace(written: string, scope: Scope): void {
  const path = scope.resolvePath(written);
  // With the slash, only a folder exists.
  if (existsSync(`${path}/`)) return;
  if (!existsSync(path) && !path.includes("*")) return scope.notice(`${path} does not exist yet.`);
  const folder = dirname(written.replace(/\*.*/s, "*"));
  const below = written.startsWith(`${folder}/`) ? written.slice(folder.length + 1) : written;
  scope.warn(
    `must be a folder. Write workspace_dir = ${JSON.stringify(folder)} and file_pattern = ${JSON.stringify(below)}.`,
  );
}

function resolveCode(raw: Raw, scope: Scope): AgentConfig["code"] {
  const wasm = scope.oneOf({ wasm: raw.wasm, wasm_path: raw.wasm_path });
  const declarative = (raw.goal ?? raw.prompt) !== undefined;
  if (raw.template !== undefined) {
    if (wasm) scope.at("template").error("and wasm both say what to run. Keep one of them.");
    if (!TEMPLATES.includes(raw.template)) {
      scope
        .at("template")
        .error(
          `is not a built-in agent.${didYouMean(raw.template, TEMPLATES)} They are: ${TEMPLATES.join(", ")}.`,
        );
    }
    return { kind: "built-in", name: raw.template };
  }
  if (wasm === undefined) {
    if (declarative) return { kind: "built-in", name: DECLARATIVE };
    scope.error(
      'has nothing to run. Give it wasm = "FILE.wasm", template = "log-monitor", or a goal and a prompt.',
    );
    return { kind: "wasm", path: "" };
  }
  const path = scope.resolvePath(wasm);
  if (existsSync(path)) return { kind: "wasm", path };
  const at = scope.at(raw.wasm ? "wasm" : "wasm_path");
  if (declarative && STOCK_MODULE.test(wasm)) {
    at.notice(
      "names the stock module, which is absent, so the built-in declarative agent runs. You can remove the line.",
    );
    return { kind: "built-in", name: DECLARATIVE };
  }
  at.warn(`${path} does not exist. Build it with \`akshi build\`, or correct the path.`);
  return { kind: "wasm", path };
}
