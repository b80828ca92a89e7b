/** A folder with a config, driven through the built `akshi` command. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const ROOT = join(import.meta.dirname, "..", "..");
export const AKSHI = join(ROOT, "dist", "akshi.cjs");
/** Built guests and their compiled forms, both keyed by content, shared by all tests. */
export const CACHE = join(ROOT, "node_modules", ".cache", "akshi-tests");
export const TOKEN = "token-for-the-tests-0123456789";

const cleanUps: (() => unknown)[] = [];

export const onCleanUp = (work: () => unknown) => void cleanUps.push(work);

/** Ends every process and removes every folder made so far. It runs after each test file. */
export async function cleanUp() {
  for (const work of cleanUps.splice(0).reverse()) await work();
}

/** Polls until `look` gives something truthy, and returns that. */
export async function until(look, what = String(look), timeoutMs = 60_000) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(25)) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`timed out waiting for ${what}`);
}

export class Project {
  dir = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "akshi-test-")));
  /** No variable of the developer's reaches the node, and no test takes the default port. */
  env: Record<string, string | undefined> = {
    PATH: process.env.PATH,
    HOME: this.dir,
    AKSHI_CACHE_DIR: join(CACHE, "compiled"),
    AKSHI_DASHBOARD_PORT: "0",
    AKSHI_DASHBOARD_TOKEN: TOKEN,
    // Tests poll far faster than any operator.
    AKSHI_DASHBOARD_RATE_LIMIT: "0",
  };

  constructor(files: Record<string, string | Uint8Array> = {}) {
    cleanUps.push(() => fs.rmSync(this.dir, { recursive: true, force: true, maxRetries: 5 }));
    for (const [name, content] of Object.entries(files)) this.write(name, content);
  }

  path(name: string) {
    return join(this.dir, name);
  }

  write(name: string, content: string | Uint8Array) {
    fs.mkdirSync(dirname(this.path(name)), { recursive: true });
    fs.writeFileSync(this.path(name), content);
  }

  read(name: string) {
    return fs.readFileSync(this.path(name), "utf8");
  }

  /** Starts a command. `output` grows as it prints; `done` gives `{code, stdout, stderr, json}`. */
  spawn(args: string[], { env = {}, input = undefined as string | Uint8Array | undefined } = {}) {
    const child = spawn(process.execPath, [AKSHI, ...args], { cwd: this.dir, env: { ...this.env, ...env } });
    const output = { stdout: "", stderr: "" };
    child.stdout.setEncoding("utf8").on("data", (text) => (output.stdout += text));
    child.stderr.setEncoding("utf8").on("data", (text) => (output.stderr += text));
    child.stdin.on("error", () => undefined).end(input);
    const done = once(child, "close").then(([code]) => ({
      code,
      ...output,
      get json() {
        try {
          return JSON.parse(output.stdout);
        } catch {
          throw new Error(
            `akshi ${args.join(" ")} exited ${code} with no JSON:\n${output.stdout}\n${output.stderr}`,
          );
        }
      },
    }));
    const kill = (signal: NodeJS.Signals = "SIGKILL") => (child.kill(signal), done);
    cleanUps.push(kill);
    return { child, output, done, kill };
  }

  akshi(args: string[], options = {}) {
    return this.spawn(args, options).done;
  }

  /** A command's `--json` result. It throws if the command fails. */
  async json(args: string[], options = {}) {
    const result = await this.akshi([...args, "--json"], options);
    if (result.code !== 0)
      throw new Error(`akshi ${args.join(" ")} exited ${result.code}:\n${result.stdout}\n${result.stderr}`);
    return result.json;
  }

  /** `akshi run --once --json`: `{code, stderr, agents, findings, logs}`, and `said(agent)` for its log messages. */
  async once(args: string[] = [], options = {}) {
    const { code, stderr, json } = await this.akshi(["run", "--once", "--json", ...args], options);
    if (!json.agents) throw new Error(stderr);
    const said = (agent: string) => json.logs.filter((log) => log.agent === agent).map((log) => log.message);
    return { code, stderr, ...json, said };
  }

  /** `akshi run`, once it is listening. */
  async start(args: string[] = [], options = {}) {
    const run = this.spawn(["run", "--json", ...args], options);
    await until(() => run.output.stdout.includes("\n") || run.child.exitCode !== null, "the node to start");
    const { url, pid, link } = JSON.parse(run.output.stdout.split("\n")[0] || "{}");
    if (!pid) throw new Error(`the node did not start:\n${(await run.done).stderr}`);
    const request = (path: string, { headers = {}, body, ...init } = {} as Record<string, unknown>) =>
      fetch(url + (path.startsWith("/") ? path : `/api/v1/${path}`), {
        method: body === undefined ? "GET" : "POST",
        headers: {
          authorization: `Bearer ${TOKEN}`,
          ...(body !== undefined && { "content-type": "application/json" }),
          ...headers,
        },
        body: body === undefined ? undefined : JSON.stringify(body),
        ...init,
      });
    /** GETs `/api/v1/PATH`, or POSTs a body, and gives the JSON. */
    const api = async (path: string, body?: unknown) => (await request(path, { body })).json();
    const status = async (agent: string) => (await api(`status?agent=${agent}`))[0];
    const said = async (agent: string) =>
      (await api(`logs?agent=${agent}&limit=10000`)).logs.map((log) => log.message);
    return { ...run, url, pid, link, request, api, status, said, stop: () => run.kill("SIGTERM") };
  }
}
