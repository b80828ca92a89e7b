import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import pLimit from "p-limit";
import { writeAtomically } from "../../base/common/atomic.ts";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import { sha256Hex } from "../../base/common/hash.ts";
import { buildInfo, installed } from "../../base/common/install.ts";
import { clip } from "../../base/common/strings.ts";
import { readUserFile } from "../../base/common/text.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";
import { engineFlags } from "./engine.ts";
import { BINDINGS_FILE, type CompiledComponent, type Manifest, MANIFEST_FILE } from "./manifest.ts";

export interface ComponentOptions {
  cacheDirectory: string;
  /** Where each loaded `.wasm` is kept by its hash, for replay. */
  moduleDirectory: string;
  /** False compiles afresh, whatever the cache holds. */
  useCache: boolean;
  onCompile(path: string): void;
}

export function modulePath(code: AgentConfig["code"]): string {
  return code.kind === "wasm" ? code.path : installed("dist", "agents", `${code.name}.wasm`);
}

/** Turns `.wasm` files into compiled components, through a cache keyed by their content. */
export class Components {
  readonly #loads = new Map<string, { version: string; component: Promise<CompiledComponent> }>();
  readonly #stopped = new AbortController();
  /** A compile takes a core and 250 MB, so they run one at a time. */
  readonly #inTurn = pLimit(1);

  constructor(private readonly options: ComponentOptions) {}

  /** The file as it is now. Agents that share a file share one load. */
  async load(path: string): Promise<CompiledComponent> {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats)
      throw new AkshiError("invalid_module", `${path} does not exist. Build it with \`akshi build\`.`);
    const version = `${stats.ino}:${stats.size}:${stats.ctimeMs}`;
    let load = this.#loads.get(path);
    if (load?.version !== version) this.#loads.set(path, (load = { version, component: this.#load(path) }));
    try {
      return await load.component;
    } catch (error) {
      this.#loads.delete(path);
      throw error;
    }
  }

  stop(): void {
    this.#stopped.abort();
  }

  async #load(path: string): Promise<CompiledComponent> {
    const wasm = readUserFile(path, SANDBOX_LIMITS.maxModuleBytes);
    if (wasm.toString("latin1", 0, 4) !== "\0asm") {
      throw new AkshiError(
        "invalid_module",
        `${path} is not WebAssembly. Build source files with \`akshi build\`.`,
      );
    }
    const hash = sha256Hex(wasm);
    const name = `${hash}-${buildInfo().compiler}`;
    const directory = join(this.options.cacheDirectory, name);
    const cached = (): Compiled | undefined => (this.options.useCache ? readCompiled(directory) : undefined);
    const compiled =
      readCompiled(installed("dist", "agents", name)) ??
      cached() ??
      (await this.#inTurn(() => cached() ?? this.#compile(path, wasm, directory)));
    const kept = join(this.options.moduleDirectory, `${hash}.wasm`);
    if (!existsSync(kept)) writeAtomically(kept, wasm);
    return { ...compiled, path: kept };
  }

  async #compile(path: string, wasm: Buffer, directory: string): Promise<Compiled> {
    this.options.onCompile(path);
    mkdirSync(this.options.cacheDirectory, { recursive: true, mode: 0o700 });
    const temporary = `${directory}.${randomUUID()}.tmp`;
    try {
      await compileInProcess(wasm, temporary, this.#stopped.signal);
      // Another node that shares the cache may have finished first, and be using its result.
      if (!this.options.useCache || !readCompiled(directory)) {
        rmSync(directory, { recursive: true, force: true });
        renameSync(temporary, directory);
      }
    } catch (error) {
      const { code, detail } = toAkshiError(error);
      if (!readCompiled(directory)) throw new AkshiError(code, `${path}: ${detail}`);
    } finally {
      rmSync(temporary, { recursive: true, force: true });
    }
    const compiled = readCompiled(directory);
    if (!compiled) throw new AkshiError("storage_error", `${directory} vanished just after it was written`);
    return compiled;
  }
}

type Compiled = Omit<CompiledComponent, "path">;

/** Undefined when the folder is absent or damaged: either way, the component is compiled again. */
function readCompiled(directory: string): Compiled | undefined {
  try {
    const manifest = JSON.parse(readFileSync(join(directory, MANIFEST_FILE), "utf8")) as Manifest;
    const files = [BINDINGS_FILE, ...Object.keys(manifest.modules)];
    return files.every((file) => statSync(join(directory, file)).size > 0)
      ? { ...manifest, directory }
      : undefined;
  } catch {
    return undefined;
  }
}

function compileInProcess(wasm: Buffer, directory: string, signal: AbortSignal): Promise<void> {
  const args = [...engineFlags(), installed("dist", "compile.js"), directory];
  const options = {
    env: {},
    signal,
    timeout: SANDBOX_LIMITS.compileTimeoutMs,
    killSignal: "SIGKILL" as const,
  };
  return new Promise((resolve, reject) => {
    const child = execFile(process.execPath, args, options, (error, stdout, stderr) => {
      if (!error) return resolve();
      if (signal.aborted) return reject(new AkshiError("cancelled", "the node stopped while compiling it"));
      const cause = error.killed ? "compiling it took too long" : stdout || `the compiler failed: ${stderr}`;
      reject(new AkshiError("invalid_module", clip(cause, 2000)));
    });
    // If the compiler dies early, the callback above says why.
    child.stdin?.on("error", () => undefined).end(wasm);
  });
}
