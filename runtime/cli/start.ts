/** What every way of running a node shares: its config, its log on the terminal, and its signals. */
import { mkdirSync, openSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import type { Globals } from "../base/command/options.ts";
import { note } from "../base/command/output.ts";
import { AkshiError, messageOf } from "../base/common/errors.ts";
import type { Events } from "../base/common/events.ts";
import { formatRemark, loadConfig } from "../base/config/load.ts";
import type { Config } from "../base/config/schema.ts";
import { NODE_NAME } from "../base/config/sections/agent.ts";
import { isWebUrl } from "../base/config/sections/telemetry.ts";
import { knownNodeFault } from "../base/store/node-fault.ts";
import { describeIsolation } from "../engine/sandbox/engine.ts";
import { type Node, openNode } from "../node/node.ts";
import type { NodeOptions } from "../node/options.ts";
import { formatLog } from "./format.ts";
import { streamAnswers } from "./stream.ts";

export interface StartOptions extends Globals {
  wasmCache?: boolean;
  stream?: boolean;
  watch?: boolean;
  otlpEndpoint?: string;
  /** Set for a detached node, which has no terminal. */
  background?: boolean;
}

/** `prepare` runs before the node logs anything. */
export async function startNode(
  options: StartOptions,
  mode: NodeOptions["mode"],
  prepare?: (events: Events) => void,
): Promise<Node> {
  const { config, remarks } = loadConfig(options.config);
  if (options.verbose) config.logging.level = options.verbose > 1 ? "trace" : "debug";
  if (options.otlpEndpoint !== undefined && !isWebUrl(options.otlpEndpoint))
    throw new AkshiError("invalid_argument", "--otlp-endpoint must be a URL, such as http://localhost:4317");
  const logFile = openLogFile(config);
  const node = await openNode(config, {
    mode,
    useCache: options.wasmCache,
    otlpEndpoint: options.otlpEndpoint,
    watch: options.watch,
  });
  const { pool, events, logs } = node.parts;
  if (config.agents.some((agent) => agent.enabled)) pool.warmUp();
  prepare?.(events);
  if (options.stream) streamAnswers(events);

  events.subscribe(({ type, data }) => {
    if (type !== "log") return;
    const { format } = config.logging;
    if (!options.background) process.stderr.write(`${formatLog(data, format, process.stderr)}\n`);
    logFile?.(`${formatLog(data, format)}\n`);
  });
  for (const remark of remarks)
    logs.write(NODE_NAME, remark.kind === "notice" && !remark.loud ? "info" : "warn", formatRemark(remark));
  logs.write(NODE_NAME, mode === "serve" ? "info" : "debug", `isolation: ${describeIsolation()}`);
  const fault = knownNodeFault(process.versions.node);
  if (fault) logs.write(NODE_NAME, "warn", `${fault.message}. ${fault.fix}`);
  stopOnSignals(node);
  return node;
}

function openLogFile({ logging: { file } }: Config): ((line: string) => void) | undefined {
  if (file === null) return undefined;
  try {
    mkdirSync(dirname(file), { recursive: true });
    const descriptor = openSync(file, "a", 0o600);
    return (line) => {
      try {
        writeSync(descriptor, line);
      } catch (error) {
        note(`cannot write to ${file}: ${messageOf(error)}`);
      }
    };
  } catch (error) {
    throw new AkshiError("invalid_config", `[telemetry] log_file cannot be opened (${messageOf(error)})`);
  }
}

/** `npm start` passes on the Ctrl-C that the node also gets, so only a later signal means "now". */
function stopOnSignals(node: Node): void {
  let firstAt: number | undefined;
  const stop = (): void => {
    if (firstAt !== undefined && performance.now() - firstAt > 1000) process.exit(1);
    firstAt ??= performance.now();
    void node.stop();
  };
  process.on("SIGINT", stop).on("SIGTERM", stop);
}
