import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult, withProgress } from "../../base/command/output.ts";
import { toAkshiError } from "../../base/common/errors.ts";
import { formatRemark, loadConfig } from "../../base/config/load.ts";
import { shown } from "../../base/config/locate.ts";
import {
  type Check,
  checkDisk,
  checkModels,
  checkNode,
  checkPort,
  checkPrograms,
  checkSecrets,
  checkServers,
  fine,
  problem,
} from "../doctor/checks.ts";
import { checkProduction } from "../doctor/production.ts";

export function register(program: Command): void {
  program
    .command("doctor")
    .description(
      "Check Node, the config, ports, models, secrets, MCP servers and fitness for production; exits 1 on a problem",
    )
    .action(action(doctor));
}

async function checkProject(options: Globals): Promise<Check[]> {
  const { config, remarks } = loadConfig(options.config);
  const faults = remarks
    .filter(({ kind }) => kind === "warning")
    .map((remark) =>
      problem("config", formatRemark(remark), "Do as it says, then run `akshi config check`."),
    );
  const checks = faults.length > 0 ? faults : [fine("config", `${shown(config.file)} is valid`)];
  for (const check of [
    checkPort,
    checkDisk,
    checkModels,
    checkSecrets,
    checkServers,
    checkPrograms,
    checkProduction,
  ]) {
    try {
      checks.push(...(await check(config, options)));
    } catch (error) {
      checks.push(
        problem("data", toAkshiError(error).detail, "Do as it says, then run `akshi doctor` again."),
      );
    }
  }
  return checks;
}

async function doctor(options: Globals): Promise<void> {
  const project = checkProject(options).catch((error: unknown) => [
    problem("config", toAkshiError(error).detail, "Mend the file, or make one with `akshi init`."),
  ]);
  const checks = [...(await checkNode()), ...(await withProgress(() => "Checking", project))];
  const ok = checks.every(({ status }) => status !== "problem");
  if (!ok) process.exitCode = 1;
  printResult(options, { ok, checks }, () =>
    checks
      .map(
        ({ area, status, message, fix }) =>
          `${status.padEnd(8)} ${area.padEnd(11)} ${message}${fix ? `\n${" ".repeat(21)}Fix: ${fix}` : ""}`,
      )
      .join("\n"),
  );
}
