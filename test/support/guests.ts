/** Real components for the tests. Each is built once and cached, and given as a path for `wasm`. */
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { writeAtomically } from "../../runtime/base/common/atomic.ts";
import { CACHE, Project, ROOT } from "./project.ts";

async function cached(source: string, make: () => Promise<Uint8Array>) {
  const hash = createHash("sha256").update(source);
  for (const folder of [
    "wit",
    "sdk/typescript/guest",
    "sdk/typescript/platform",
    "runtime/features/authoring/build",
  ]) {
    for (const file of fs.readdirSync(join(ROOT, folder), { recursive: true, withFileTypes: true })) {
      if (file.isFile()) hash.update(fs.readFileSync(join(file.parentPath, file.name)));
    }
  }
  const path = join(CACHE, "guests", `${hash.digest("hex").slice(0, 24)}.wasm`);
  if (!fs.existsSync(path)) writeAtomically(path, await make());
  return path;
}

/** Builds TypeScript with `akshi build`. */
export function guest(source: string) {
  return cached(source, async () => {
    const project = new Project({ "agent.ts": source });
    await project.json(["build", "agent.ts", "-o", "agent.wasm"]);
    return fs.readFileSync(project.path("agent.wasm"));
  });
}

/** Assembles a component from its text format. */
export function wat(text: string) {
  return cached(text, async () => (await import("@bytecodealliance/jco-transpile/wasm-tools")).parse(text));
}

const SCRIPTED = `
  import * as host from "akshi:runtime/host@0.1.0";
  export default class {
    state = {};
    tick(ctx) {
      const say = (value) => ctx.logInfo(typeof value === "string" ? value : JSON.stringify(value ?? null));
      const attempt = (call) => { try { say(call()); } catch (error) { say(error.payload ?? String(error)); } };
      new Function("ctx", "host", "state", "say", "attempt", ctx.job().prompt)(ctx, host, this.state, say, attempt);
    }
  }`;

/**
 * An `[[agents]]` entry whose every tick runs `script` inside one shared component, so that a new
 * case costs no build. The script has `ctx` (the SDK), `host` (the raw WIT), `state` (kept between
 * ticks), `say(value)` (logs it) and `attempt(() => ...)` (logs the result or the error string).
 */
export async function scripted(name: string, script: string, more = "") {
  const prompt = JSON.stringify(script || ";").replaceAll("${", () => "$${");
  return `[[agents]]\nname = "${name}"\nwasm = ${JSON.stringify(await guest(SCRIPTED))}\nprompt = ${prompt}\n${more}\n`;
}

/** The text of the smallest agent: `body` goes in its `run`, `more` in its module and `outer` in the component. */
export const component = ({ body = "", more = "", outer = "", pages = 1 }) => `(component ${outer}
  (core module $main (memory (export "memory") ${pages}) ${more}
    (func $run (export "run") (result i32) ${body} i32.const 0))
  (core instance $main (instantiate $main))
  (func (export "run") (result (result (error string)))
    (canon lift (core func $main "run") (memory (core memory $main "memory")))))`;
