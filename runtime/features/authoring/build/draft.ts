/**
 * Quick builds for `run --watch`. Taking a snapshot and compiling it take seconds, and neither depends
 * on the text of a string. So both are done once, for a shell that runs one long string as its script,
 * and each save writes its script over that string: in the component, and in its compiled form alike.
 */
import {
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { writeAtomically } from "../../../base/common/atomic.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import { sha256Hex } from "../../../base/common/hash.ts";
import { buildInfo } from "../../../base/common/install.ts";
import type { AgentConfig } from "../../../base/config/types.ts";
import type { Components } from "../../../engine/sandbox/components.ts";
import { type CompiledComponent, MANIFEST_FILE } from "../../../engine/sandbox/manifest.ts";
import type { Pool } from "../../../engine/sandbox/pool.ts";
import type { HostCall, Reply } from "../../../engine/sandbox/wire.ts";
import type { Bundle } from "./bundle.ts";
import type { Source } from "./source.ts";
import { failedToLoad, toComponent } from "./typescript.ts";
import { allInterfaces, ENVIRONMENT, specifierOf } from "./wit.ts";

const FILLER = 1;
const SMALLEST_SHELL_CHARS = 2 ** 17;

/** What top-level code can see in a full build too. */
const AT_BUILD_TIME: Record<string, unknown> = { "wasi.monotonic-clock": 0, "wasi.environment": [] };
const TRIAL_FUEL = 10_000_000_000;

interface Parts {
  cacheDirectory: string;
  components: Components;
  pool: Pool;
}

export class Drafts {
  /** Compiled forms of each source's drafts. The one before the last may still be running. */
  readonly #made = new Map<string, string[]>();
  readonly #shells = new Map<string, Promise<string>>();

  constructor(private readonly parts: Parts) {}

  /** Does the slow part ahead of the first save. */
  async prepare(bundled: Bundle): Promise<void> {
    await this.#shell(bundled, scriptOf(bundled).length);
  }

  /** A component whose top-level code has been tried, and whose compiled form is in the cache. */
  async build(source: Source, bundled: Bundle, agent: AgentConfig): Promise<Buffer> {
    const script = scriptOf(bundled);
    const { shell, chars } = await this.#shell(bundled, script.length);
    const wasm = readFileSync(shell.path);
    if (!overwrite(wasm, script, chars))
      throw new AkshiError("internal_error", "the shell has no room for a script");

    const hash = sha256Hex(wasm);
    const directory = join(this.parts.cacheDirectory, `${hash}-${buildInfo().compiler}`);
    const isNew = !existsSync(directory);
    if (isNew) derive(shell, directory, hash, (module) => overwrite(module, script, chars));
    const failure = await this.#tryLoading(directory, agent);
    if (failure !== undefined) {
      if (isNew) rmSync(directory, { recursive: true });
      throw failedToLoad(source, bundled, failure, "<input>");
    }
    const made = [...(this.#made.get(source.file) ?? []).filter((one) => one !== directory), directory];
    for (const old of made.splice(0, made.length - 3)) rmSync(old, { recursive: true, force: true });
    this.#made.set(source.file, made);
    return wasm;
  }

  async #shell({ exports }: Bundle, needed: number): Promise<{ shell: CompiledComponent; chars: number }> {
    const chars = Math.max(SMALLEST_SHELL_CHARS, 2 ** Math.ceil(Math.log2(needed + 1)));
    const interfaces = allInterfaces();
    const code = shellCode(interfaces, exports, chars);
    const path = join(this.parts.cacheDirectory, `shell-${sha256Hex(code + buildInfo().compiler)}.wasm`);
    const make = async (): Promise<string> => {
      const load = "export load: func() -> result<_, string>";
      if (!existsSync(path)) writeAtomically(path, await toComponent({ code, interfaces, exports }, load));
      return path;
    };
    const made = this.#shells.get(path) ?? make().finally(() => this.#shells.delete(path));
    this.#shells.set(path, made);
    return { shell: await this.parts.components.load(await made), chars };
  }

  /** Runs the top level in a sandbox with no host, as a full build does. Returns what it threw. */
  async #tryLoading(directory: string, { memoryLimitMb }: AgentConfig): Promise<string | undefined> {
    const answer = async ({ name, args }: HostCall): Promise<Reply> => {
      if (name === "wasi.wall-clock") return { value: Date.now() };
      if (name === "host.random-bytes" && Number(args[0]) <= 64)
        return { value: new Uint8Array(Number(args[0])) };
      if (Object.hasOwn(AT_BUILD_TIME, name)) return { value: AT_BUILD_TIME[name] };
      return { error: { code: "capability_denied", detail: `${name} was called outside a tick` } };
    };
    const { sandbox } = await this.parts.pool.acquire("(draft)", false);
    try {
      const load = { directory, memoryLimitBytes: memoryLimitMb * 2 ** 20 };
      const entry = { path: ["load"], args: [] };
      const { error, trapped } = await sandbox.tick({ load, entry, fuel: TRIAL_FUEL }, answer);
      if (trapped) sandbox.kill(new AkshiError("cancelled", "the trial has ended"));
      return error?.detail;
    } finally {
      this.parts.pool.release(sandbox);
    }
  }
}

/** In ASCII, which the engine stores as one byte a character. */
function scriptOf({ code }: Bundle): Buffer {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  const ascii = code.replace(/[^\t\n\r -~]/g, escape);
  return Buffer.from(`(function (require, module) { "use strict"; ${ascii}})`, "latin1");
}

function shellCode(interfaces: string[], exports: string[], chars: number): string {
  const specifiers = [...interfaces.map(specifierOf), ENVIRONMENT];
  const imports = specifiers.map((name, index) => `import * as i${index} from "${name}";`);
  const table = specifiers.map((name, index) => `"${name}": i${index}`);
  const forwarded = exports.map((name) =>
    name === "run"
      ? "export const run = () => loaded().run();"
      : `export const ${name} = new Proxy({}, { get: (_, key) => (...args) => loaded().${name}[key](...args) });`,
  );
  return `${imports.join("")}
    const script = String.fromCharCode(${FILLER}).repeat(${chars});
    let module;
    function loaded() {
      if (module) return module.exports;
      try {
        const made = {};
        (0, eval)(script.slice(0, script.indexOf(String.fromCharCode(${FILLER}))))((name) => ({ ${table.join()} })[name], made);
        return (module = made).exports;
      } catch (error) {
        throw error + "\\n" + (error?.stack ?? "");
      }
    }
    export const load = () => void loaded();
    ${forwarded.join("\n")}`;
}

/** False when the bytes do not hold the shell's string. */
function overwrite(bytes: Buffer, script: Buffer, chars: number): boolean {
  const filler = Buffer.alloc(chars, FILLER);
  const at = bytes.indexOf(filler);
  if (at >= 0) script.copy(bytes, at);
  return at >= 0;
}

/** Writes the shell's compiled form into `directory`, with the one module that `patch` changes. */
function derive(
  shell: CompiledComponent,
  directory: string,
  hash: string,
  patch: (module: Buffer) => boolean,
): void {
  const temporary = `${directory}.${process.pid}.tmp`;
  mkdirSync(temporary, { recursive: true });
  for (const name of readdirSync(shell.directory)) {
    const [from, to] = [join(shell.directory, name), join(temporary, name)];
    const content = readFileSync(from);
    if (name === MANIFEST_FILE) writeFileSync(to, content.toString().replace(shell.hash, hash));
    else if (name in shell.modules && patch(content)) writeFileSync(to, content);
    else linkSync(from, to);
  }
  renameSync(temporary, directory);
}
