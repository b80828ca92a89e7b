import { execFile } from "node:child_process";
import { AkshiError, systemCode } from "../../../base/common/errors.ts";
import { BUILD_LIMITS } from "../../../base/limits/build.ts";

interface Tool {
  command: string;
  args: string[];
  cwd: string;
  /** How to get it, for when it is not installed. */
  install: string;
  env?: Record<string, string>;
  signal?: AbortSignal;
}

/** Runs a compiler, and gives its standard output. A failure holds the end of what it said. */
export function runTool({ command, args, cwd, install, env, signal }: Tool): Promise<string> {
  const { timeoutMs: timeout, maxOutputBytes: maxBuffer, shownChars } = BUILD_LIMITS;
  const options = { cwd, env: { ...process.env, ...env }, timeout, maxBuffer, signal };
  return new Promise((resolve, reject) => {
    execFile(command, args, options, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      const cause =
        systemCode(error) === "ERR_CHILD_PROCESS_STDIO_MAXBUFFER"
          ? `was stopped, as it printed more than ${maxBuffer} bytes. Run it yourself to see why. It said`
          : error.killed
            ? `was stopped after ${timeout / 60_000} minutes`
            : "failed";
      const detail =
        systemCode(error) === "ENOENT"
          ? `${command} is not installed. ${install}`
          : `${command} ${cause}:\n${stderr.trim().slice(-shownChars)}`;
      reject(new AkshiError("build_failed", detail));
    });
  });
}
