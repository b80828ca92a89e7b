import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import type { Readable } from "node:stream";
import type { JSONRPCMessage, Transport } from "@modelcontextprotocol/client";
import { messageOf } from "../../../base/common/errors.ts";
import { clip } from "../../../base/common/strings.ts";
import type { McpCommand } from "../../../base/config/sections/mcp.ts";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import { type Overlong, readLines } from "./lines.ts";

const { maxMessageBytes, maxSkippedBytes, maxServerLogLineBytes, serverExitMs } = PROTOCOL_LIMITS;
/** The time to read what a server wrote just before it ended, if something else holds its pipes open. */
const DRAIN_MS = 100;

/** Ends a process group once its own input closes, which happens however the node ends. */
const REAPER = 'read _; sleep "$2"; kill -s TERM -- "-$1" || exit; sleep "$2"; kill -s KILL -- "-$1"';

/**
 * MCP over a command's standard streams. The SDK's own transport would pass on variables of the node's,
 * drop stray output unseen, and leave the server's children running.
 */
export class ChildTransport implements Transport {
  onclose?: () => void;
  onmessage?: (message: JSONRPCMessage) => void;
  /** Why it is no longer running, once it is not. */
  ending: string | undefined;

  #child: ChildProcessWithoutNullStreams | undefined;
  #lastWords = "";
  #stop = (): void => undefined;
  #closed: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly command: McpCommand,
    private readonly log: (line: string) => void,
    /** Gives what the SDK should see of a line: null for nothing, undefined if it is no message. */
    private readonly read: (line: string | Overlong) => JSONRPCMessage | null | undefined,
  ) {}

  // By these two the SDK knows a stdio server, whose silence means the older era rather than an outage.
  get pid(): number | undefined {
    return this.#child?.pid;
  }

  get stderr(): Readable | undefined {
    return this.#child?.stderr;
  }

  async start(): Promise<void> {
    const { argv, env, cwd } = this.command;
    const [program = "", ...args] = argv;
    // In a group of its own, so that what `npx` or a shell starts ends with it.
    const child = spawn(program, args, { cwd, env: { PATH: process.env.PATH, ...env }, detached: true });
    if (child.pid === undefined) {
      const [error] = (await once(child, "error")) as [unknown];
      this.ending = `it could not be started in ${cwd} (${messageOf(error)}). Check the command and the PATH`;
      throw new Error(this.ending);
    }
    const reaper = spawn(
      "/bin/sh",
      ["-c", REAPER, "akshi-reaper", String(child.pid), String(serverExitMs / 1000)],
      {
        env: { PATH: process.env.PATH },
        stdio: ["pipe", "ignore", "ignore"],
        detached: true,
      },
    );
    reaper.on("error", () => killGroup(child.pid));
    for (const { stdin } of [child, reaper]) stdin?.on("error", () => undefined);
    this.#child = child;
    this.#stop = () => [child, reaper].forEach(({ stdin }) => stdin?.destroy());

    const lines = readLines(child.stdout, maxMessageBytes, (line) => this.#receive(line));
    child.stdout.on("data", () => {
      if (lines.bytes > maxSkippedBytes)
        this.#abandon(`it sent a line of more than ${maxSkippedBytes} bytes`);
    });
    readLines(child.stderr, maxServerLogLineBytes, (line) => this.#say(line));
    child.stdout.on("end", this.#stop);
    child.on("exit", () => {
      killGroup(child.pid);
      if (reaper.exitCode === null) killGroup(reaper.pid);
      setTimeout(() => [child.stdout, child.stderr].forEach((stream) => stream.destroy()), DRAIN_MS).unref();
    });
    this.#closed = new Promise((resolve) => child.on("close", resolve)).then(() => {
      const how = child.signalCode
        ? `it was ended by ${child.signalCode}`
        : `it exited with code ${child.exitCode}`;
      this.ending ??= how + (this.#lastWords && `, having said: ${clip(this.#lastWords, 500)}`);
      this.onclose?.();
    });
  }

  async send(message: JSONRPCMessage): Promise<void> {
    if (!this.#child || this.ending) throw new Error(this.ending);
    if (this.#child.stdin.writableLength > 4 * maxMessageBytes)
      this.#abandon("it has stopped reading its input");
    this.#child.stdin.write(`${JSON.stringify(message)}\n`);
  }

  /** Closes its input. The reaper follows with SIGTERM, and then SIGKILL. */
  async close(): Promise<void> {
    this.#stop();
    await this.#closed;
  }

  #receive(line: string | Overlong): void {
    // A banner with no line end runs into the first message.
    const start =
      typeof line === "string" && !line.startsWith("{")
        ? line.search(/\{\s*"(jsonrpc|id|result|error|method)"/)
        : 0;
    const message = start < 0 ? undefined : this.read(typeof line === "string" ? line.slice(start) : line);
    if (message === undefined) this.#say(line);
    else if (start > 0) this.#say(String(line).slice(0, start));
    if (message) this.onmessage?.(message);
  }

  #say(line: string | Overlong): void {
    const fits = typeof line === "string" && line.length <= maxServerLogLineBytes;
    this.#lastWords = fits ? line : "(a line too long to log)";
    this.log(this.#lastWords);
  }

  #abandon(reason: string): void {
    if (this.ending === undefined) killGroup(this.pid);
    this.ending ??= reason;
  }
}

function killGroup(pid: number | undefined): void {
  try {
    if (pid !== undefined) process.kill(-pid, "SIGKILL");
  } catch {
    // It has already gone.
  }
}
