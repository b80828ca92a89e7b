import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compileFunction } from "node:vm";
import { AkshiError, messageOf } from "../../../base/common/errors.ts";
import { clip, kebabCase } from "../../../base/common/strings.ts";
import { SANDBOX_LIMITS } from "../../../base/limits/sandbox.ts";
import { BINDINGS_FILE, type Exported, EXPORTS_FILE, type Manifest, MANIFEST_FILE } from "../manifest.ts";
import { METER_IMPORT } from "../meter/globals.ts";
import type { Entry, HostCall, Load, Reply, TickResult } from "../wire.ts";
import { asAgent } from "./foreign.ts";
import { absentFromWasi, createWasi, Exit } from "./wasi/index.ts";
import type { Imports } from "./wasi/io.ts";

type Instantiate = (
  coreModule: (name: string) => WebAssembly.Module | undefined,
  imports: Imports,
  instantiateCore: (module: WebAssembly.Module, imports?: WebAssembly.Imports) => WebAssembly.Instance,
) => Record<string, unknown>;

/** Compiled code holds no state, so the next agent with the same component reuses it. */
interface Code {
  directory: string;
  manifest: Manifest;
  instantiate: Instantiate;
  modules: Map<string, WebAssembly.Module>;
  initialBytes: Map<WebAssembly.Module, number>;
}

const UNLIMITED_FUEL = 2n ** 62n;
const MAX_DETAIL_CHARS = 8192;
let lastCode: Code | undefined;

function loadCode(directory: string): Code {
  if (lastCode?.directory === directory) return lastCode;
  const read = (name: string): Buffer<ArrayBuffer> => readFileSync(join(directory, name));
  const manifest = JSON.parse(read(MANIFEST_FILE).toString()) as Manifest;
  const bindings = { exports: {} as { instantiate: Instantiate } };
  compileFunction(read(BINDINGS_FILE).toString(), ["module"])(bindings);
  const code: Code = {
    directory,
    manifest,
    ...bindings.exports,
    modules: new Map(),
    initialBytes: new Map(),
  };
  for (const [name, bytes] of Object.entries(manifest.modules)) {
    const module = new WebAssembly.Module(read(name));
    code.modules.set(name, module);
    code.initialBytes.set(module, bytes);
  }
  return (lastCode = code);
}

const counter = (value: bigint): { value: bigint } =>
  new WebAssembly.Global({ value: "i64", mutable: true }, value);

/** One metered instance of a component. It starts on its first tick, with that tick's fuel. */
export class Instance {
  readonly #meter;
  readonly #wasi = createWasi((name, ...args) => {
    const reply = this.#call(name, args);
    if (reply.error) throw new AkshiError(reply.error.code, reply.error.detail);
    return reply.value;
  });
  #exports: Record<string, unknown> | undefined;
  #fuel = 0;

  constructor(
    readonly load: Load,
    private readonly callHost: (call: HostCall) => Reply,
  ) {
    this.#meter = { fuel: counter(0n), room: counter(BigInt(load.memoryLimitBytes)), refused: counter(0n) };
  }

  tick(entry: Entry, fuel: number): TickResult {
    const granted = fuel === 0 ? UNLIMITED_FUEL : BigInt(fuel);
    this.#fuel = fuel;
    this.#meter.fuel.value = granted;
    this.#meter.refused.value = 0n;
    let ending: Pick<TickResult, "value" | "error" | "trapped">;
    try {
      this.#exports ??= this.#start();
      ending = { value: exported(this.#exports, entry.path)(...entry.args), trapped: false };
    } catch (error) {
      const returned = typeof (error as { payload?: unknown } | null)?.payload === "string";
      const failure = error instanceof Exit && error.ok ? undefined : this.#explain(error).toJSON();
      ending = { error: failure, trapped: !returned || failure?.code !== "agent_error" };
    }
    this.#wasi.flush();
    const left = this.#meter.fuel.value;
    const memoryBytes = this.load.memoryLimitBytes - Number(this.#meter.room.value);
    return { ...ending, fuelUsed: Number(granted - (left < 0n ? 0n : left)), memoryBytes };
  }

  #explain(error: unknown): AkshiError {
    if (this.#meter.fuel.value < 0n) {
      return new AkshiError(
        "fuel_exhausted",
        `the tick used all its ${this.#fuel} fuel. Raise fuel_limit, or do less in a tick.`,
      );
    }
    if (this.#meter.refused.value > 0n) return this.#outOfMemory();
    if (error instanceof AkshiError) return error;
    if (error instanceof RangeError && /call stack/.test(error.message)) {
      return new AkshiError("limit_exceeded", "the call stack overflowed: look for endless recursion");
    }
    const payload = (error as { payload?: unknown } | null)?.payload;
    const detail = typeof payload === "string" ? payload : `the guest trapped: ${messageOf(error)}`;
    return new AkshiError("agent_error", clip(detail, MAX_DETAIL_CHARS));
  }

  #outOfMemory(): AkshiError {
    const megabytes = this.load.memoryLimitBytes / 2 ** 20;
    return new AkshiError(
      "memory_exceeded",
      `the agent needs more than ${megabytes} MB. Raise memory_limit_mb.`,
    );
  }

  #start(): Record<string, unknown> {
    const code = loadCode(this.load.directory);
    if (!code.manifest.foreign) return this.#instantiate(code);
    const functions = JSON.parse(readFileSync(join(code.directory, EXPORTS_FILE), "utf8")) as Exported[];
    return asAgent(functions, () => this.#instantiate(code));
  }

  #instantiate(code: Code): Record<string, unknown> {
    this.#meter.room.value = BigInt(this.load.memoryLimitBytes);
    let instances = 0;
    const instantiateCore = (
      module: WebAssembly.Module,
      imports?: WebAssembly.Imports,
    ): WebAssembly.Instance => {
      const initialBytes = code.initialBytes.get(module);
      if (initialBytes === undefined) throw new AkshiError("invalid_module", "a core module was not metered");
      if (++instances > SANDBOX_LIMITS.maxCoreInstances) {
        throw new AkshiError(
          "limit_exceeded",
          `a component may have ${SANDBOX_LIMITS.maxCoreInstances} core instances. Build it from fewer modules.`,
        );
      }
      if (initialBytes > this.#meter.room.value) throw this.#outOfMemory();
      this.#meter.room.value -= BigInt(initialBytes);
      return new WebAssembly.Instance(module, {
        ...imports,
        [METER_IMPORT]: this.#meter as WebAssembly.ModuleImports,
      });
    };
    const imports = Object.keys(code.manifest.imports).map((name) => [name, this.#interface(name)] as const);
    return code.instantiate((name) => code.modules.get(name), Object.fromEntries(imports), instantiateCore);
  }

  /** The bindings ask for each function by name, so a new capability needs no code on this side. */
  #interface(name: string): Record<string, unknown> {
    const ours = /^akshi:runtime\/(.+)/.exec(name)?.[1];
    const member = (key: string): unknown =>
      ours === undefined
        ? (this.#wasi.imports[name]?.[key] ?? absentFromWasi(`${name}#${key}`))
        : this.#hostFunction(`${ours}.${kebabCase(key)}`);
    return new Proxy({}, { get: (_target, key) => member(String(key)) });
  }

  #hostFunction(name: string): (...args: unknown[]) => unknown {
    return (...args) => {
      const reply = this.#call(name, args);
      if (reply.error) throw { payload: `${reply.error.code}: ${reply.error.detail}` };
      return reply.value ?? undefined;
    };
  }

  #call(name: string, args: unknown[]): Reply {
    return this.callHost({ name, args, fuelLeft: this.#fuel === 0 ? null : Number(this.#meter.fuel.value) });
  }
}

function exported(exports: Record<string, unknown>, path: string[]): (...args: unknown[]) => unknown {
  const found = path.reduce<unknown>(
    (parent, key) => (parent as Record<string, unknown> | undefined)?.[key],
    exports,
  );
  if (typeof found !== "function")
    throw new AkshiError("not_found", `the agent does not export ${path.join(".")}`);
  return found as (...args: unknown[]) => unknown;
}
