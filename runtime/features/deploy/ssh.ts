import { spawn } from "node:child_process";
import { once } from "node:events";
import { createReadStream } from "node:fs";
import { text } from "node:stream/consumers";
import { AkshiError, type ErrorCode, messageOf } from "../../base/common/errors.ts";
import { isObject } from "../../base/common/json.ts";
import { shellQuote } from "../../base/common/strings.ts";

export interface Remote {
  host: string;
  directory: string;
  /** The command that runs Akshi there. */
  program: string;
  key?: string;
  /** Each is given to `ssh -o`. */
  options: string[];
}

const SSH_FAILED = 255;
const NO_SUCH_COMMAND = 127;

/** Runs `akshi ARGS --json` on the other machine, with a file as its input, and gives its result. */
export async function runRemotely(
  { host, directory, program, key, options }: Remote,
  args: string[],
  input?: string,
): Promise<unknown> {
  if (host.startsWith("-")) throw new AkshiError("invalid_argument", "a host cannot start with a dash");
  const place = directory.startsWith("~/") ? `~/${shellQuote(directory.slice(2))}` : shellQuote(directory);
  const command = `cd ${place} && exec ${[program, ...args, "--json"].map(shellQuote).join(" ")}`;
  const flags = [
    ...(key ? ["-i", key] : []),
    ...[...options, "ConnectTimeout=30", "ServerAliveInterval=15"].flatMap((option) => ["-o", option]),
  ];
  const ssh = spawn("ssh", [...flags, "-T", "--", host, command]);
  // If the other end stops reading, its answer says why.
  ssh.stdin.on("error", () => undefined);
  if (input) createReadStream(input).pipe(ssh.stdin);
  else ssh.stdin.end();
  const [[code], stdout, stderr] = await Promise.all([
    once(ssh, "close"),
    text(ssh.stdout),
    text(ssh.stderr),
  ]).catch((error: unknown) => {
    throw new AkshiError(
      "io_error",
      `ssh could not be started (${messageOf(error)}). Install OpenSSH's client.`,
    );
  });
  // A login script may have printed something first.
  const line = stdout.split("\n").findLast((one) => one.startsWith("{"));
  const result: unknown = line && JSON.parse(line);
  if (code === 0 && isObject(result)) return result;
  if (isObject(result) && result.error)
    throw new AkshiError(result.error as ErrorCode, `on ${host}: ${result.detail}`);
  const advice = {
    [SSH_FAILED]: "Check that `ssh` reaches it.",
    [NO_SUCH_COMMAND]: "Install Akshi there, or give its path with --remote-akshi.",
  }[code as number];
  throw new AkshiError(
    "upstream_error",
    `on ${host}: ${stderr.trim().slice(-2000)}\n${advice ?? "Check --remote-dir."}`,
  );
}
