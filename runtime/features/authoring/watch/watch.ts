/** `run --watch`: reloads when the config or a module changes, and rebuilds a module when its source does. */
import { readdirSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import pLimit from "p-limit";
import { writeAtomically } from "../../../base/common/atomic.ts";
import type { OnStop } from "../../../base/common/clean-ups.ts";
import { AkshiError, toAkshiError } from "../../../base/common/errors.ts";
import { plural } from "../../../base/common/strings.ts";
import { shown } from "../../../base/config/locate.ts";
import type { Config } from "../../../base/config/schema.ts";
import { NODE_NAME } from "../../../base/config/sections/agent.ts";
import type { AgentConfig } from "../../../base/config/types.ts";
import { BUILD_LIMITS } from "../../../base/limits/build.ts";
import type { Logs } from "../../../base/store/logs.ts";
import type { Components } from "../../../engine/sandbox/components.ts";
import type { Pool } from "../../../engine/sandbox/pool.ts";
import type { Supervisor } from "../../../engine/supervisor/supervisor.ts";
import { attempt, realPath } from "../../../services/files/real-path.ts";
import { type Bundle, bundle } from "../build/bundle.ts";
import { Drafts } from "../build/draft.ts";
import { buildSource } from "../build/index.ts";
import { type Source, sourceBeside } from "../build/source.ts";
import { FileWatch } from "./files.ts";

export interface WatchNeeds {
  config: Config;
  logs: Logs;
  supervisor: Supervisor;
  components: Components;
  pool: Pool;
  closedPaths: readonly string[];
  reload(): Promise<unknown>;
  onStop: OnStop;
}

const SOURCE_FILES = { typescript: /\.[cm]?[jt]s$/, python: /\.py$/, rust: /\.rs$|Cargo\.toml$/ };
const NOT_SOURCE = /^(\.|target$|node_modules$|__pycache__$|akshi-data$)/;

export function watchNode(node: WatchNeeds): void {
  const drafts = new Drafts({ ...node, cacheDirectory: node.config.cacheDirectory });
  const builders = new Map<string, Builder>();
  const reloadAll = (): Promise<void> => node.reload().then(follow, follow);
  const watch = new FileWatch(() => void reloadAll());

  function follow(): void {
    if (node.supervisor.stopping) return;
    const modules = new Map(
      node.config.agents.flatMap((agent) =>
        agent.enabled && agent.code.kind === "wasm" ? [[agent.code.path, agent]] : [],
      ),
    );
    for (const [path, builder] of builders) {
      if (modules.has(path)) continue;
      builder.close();
      builders.delete(path);
    }
    try {
      watch.follow([node.config.file, ...node.closedPaths.filter((path) => path.endsWith(".wasm"))]);
      for (const [path, agent] of modules) {
        if (builders.has(path)) continue;
        const source = sourceBeside(path);
        if (source) builders.set(path, new Builder(node, drafts, { source, agent, output: path }, reloadAll));
      }
    } catch (error) {
      node.logs.write(NODE_NAME, "error", `not everything is watched: ${toAkshiError(error).detail}`);
    }
  }

  follow();
  node.onStop(() => [watch, ...builders.values()].forEach((one) => one.close()));
}

/** Keeps one module up to date with its source. */
class Builder {
  readonly #watch = new FileWatch(() => this.#queue(() => this.#build()));
  readonly #closed = new AbortController();
  readonly #inTurn = pLimit(1);

  constructor(
    private readonly node: WatchNeeds,
    private readonly drafts: Drafts,
    private readonly job: { source: Source; agent: AgentConfig; output: string },
    private readonly onBuilt: () => Promise<void>,
  ) {
    this.#queue(() => this.#start());
  }

  close(): void {
    this.#watch.close();
    this.#closed.abort();
  }

  /** Saves that come during a build make one more. */
  #queue(work: () => Promise<void>): void {
    if (this.#inTurn.pendingCount > 0) return;
    this.#inTurn(work).catch((error: unknown) => {
      this.#say("error", `"${this.job.agent.name}" stays as it was: ${toAkshiError(error).detail}`);
    });
  }

  async #start(): Promise<void> {
    const { source, output } = this.job;
    this.#watch.follow([source.file], SOURCE_FILES[source.language]);
    const modified = (path: string): number => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    const { inputs, bundled } = await this.#followInputs();
    if (inputs.some((input) => modified(input) > modified(output))) await this.#build();
    else if (bundled) await this.drafts.prepare(bundled);
    this.#say("info", `watching ${shown(source.file)}`);
  }

  async #build(): Promise<void> {
    const { source, agent, output } = this.job;
    const started = performance.now();
    const { bundled } = await this.#followInputs();
    const wasm = await (bundled
      ? this.drafts.build(source, bundled, agent)
      : buildSource(source, this.#closed.signal));
    if (this.#closed.signal.aborted) return;
    writeAtomically(output, wasm);
    this.#say("info", `built ${shown(source.file)} in ${Math.round(performance.now() - started)} ms`);
    await this.onBuilt();
  }

  async #followInputs(): Promise<{ inputs: string[]; bundled?: Bundle }> {
    const { source } = this.job;
    const alike = SOURCE_FILES[source.language];
    const bundled = source.language === "typescript" ? await bundle(source, "cjs") : undefined;
    const inputs = bundled?.inputs ?? filesUnder(source.root).filter((file) => alike.test(file));
    // Python and Cargo take whatever is in the folder, and Cargo runs build scripts outside any sandbox.
    this.#refuseWritable(bundled ? inputs : [source.root]);
    const leftOut = this.#watch.follow(
      [source.file, ...inputs.filter((file) => !file.includes(`${sep}node_modules${sep}`))],
      alike,
    );
    if (leftOut[0] !== undefined) {
      this.#say(
        "warn",
        `${plural(leftOut.length, "folder")} of its source, such as ${shown(leftOut[0])}, are not followed; the limit is ${BUILD_LIMITS.maxWatchedFolders}. After a change there, save ${shown(source.file)}.`,
      );
    }
    return { inputs, bundled };
  }

  #refuseWritable(sources: string[]): void {
    const real = (path: string): string => (attempt(() => realPath(path)) ?? path) + sep;
    for (const { name, filesystem } of this.node.config.agents) {
      for (const writable of filesystem.writablePaths.map(real)) {
        const open = sources.map(real).find((path) => path.startsWith(writable) || writable.startsWith(path));
        if (open === undefined) continue;
        throw new AkshiError(
          "path_denied",
          `agent "${name}" may write to ${shown(open)}, so --watch does not build from it. Move its writable_paths elsewhere, or use \`akshi build\`.`,
        );
      }
    }
  }

  #say(level: "info" | "warn" | "error", message: string): void {
    if (!this.#closed.signal.aborted) this.node.logs.write(NODE_NAME, level, message);
  }
}

function filesUnder(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !NOT_SOURCE.test(name))
    .flatMap((entry) =>
      entry.isDirectory() ? filesUnder(join(folder, entry.name)) : join(folder, entry.name),
    );
}
