import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { note, print, printJson, printResult, table } from "../../base/command/output.ts";
import { askNode } from "../../base/command/reach.ts";
import { toAkshiError } from "../../base/common/errors.ts";
import { isObject } from "../../base/common/json.ts";
import { plural } from "../../base/common/strings.ts";
import { checkConfig, type CheckedConfig, formatRemark, type PlacedRemark } from "../../base/config/load.ts";
import { findConfigFile, keyText, placeOf, readConfigSource, shown } from "../../base/config/locate.ts";
import { showConfig } from "../../base/config/show.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { OLD_SPELLINGS } from "../../base/feature.ts";
import { exposedPrograms } from "../../engine/policy/exposure.ts";

export function register(program: Command): void {
  const config = program.command("config").description("Check or show the config");
  for (const check of [config.command("check"), program.command("config-check").helpGroup(OLD_SPELLINGS)])
    check
      .description("Check the config, and show what each agent is granted; contacts nothing")
      .option("--test-routes", "also send a tiny prompt to each route; exits 1 if one fails")
      .option("--test-endpoints", "also send a HEAD request to each endpoint; exits 1 if one fails")
      .action(action(configCheck));

  config
    .command("show")
    .description(
      "Print each value after extends, the profile and variables, with its origin; secrets are masked",
    )
    .action(
      action((options: Globals) =>
        printResult(
          options,
          showConfig(readConfigSource(findConfigFile(options.config), process.env)),
          ({ profile, values }) => {
            const rows = values.map(({ key, value, origin }) => [key, origin, JSON.stringify(value)]);
            return `${profile ? `Profile: ${profile}\n\n` : ""}${table(["KEY", "FROM", "VALUE"], rows)}`;
          },
        ),
      ),
    );
}

function check(file: string): CheckedConfig {
  try {
    const source = readConfigSource(file, process.env);
    const checked = checkConfig(source);
    const others =
      checked.config && isObject(source.table.profiles) ? Object.keys(source.table.profiles) : [];
    // A profile that is not in force here may use variables that are set only where it is.
    const elsewhere = others
      .filter((name) => name !== source.profile)
      .flatMap((name) => checkConfig(readConfigSource(file, { ...process.env, AKSHI_PROFILE: name })).remarks)
      .filter(({ kind, message }) => kind === "error" && !message.includes("which is not set"));
    const exposed = (checked.config ? exposedPrograms(checked.config) : []).map(
      ({ index, message, fix }): PlacedRemark => {
        const path = ["agents", index, "filesystem", "writable_paths"];
        return {
          kind: "notice",
          loud: true,
          ...placeOf(source, path),
          key: keyText(path),
          message: `${message}. ${fix}`,
        };
      },
    );
    return { ...checked, remarks: [...checked.remarks, ...exposed, ...elsewhere] };
  } catch (thrown) {
    // A file that does not parse has a line, but no key.
    const { detail } = toAkshiError(thrown);
    const [, name = shown(file), line, message = detail] = /^(.+?):(\d+)(?::\d+)?: (.*)$/s.exec(detail) ?? [];
    return { remarks: [{ kind: "error", file: name, line: line ? Number(line) : null, key: "", message }] };
  }
}

async function configCheck(
  options: Globals & { testRoutes?: boolean; testEndpoints?: boolean },
): Promise<void> {
  const file = findConfigFile(options.config);
  const { config, remarks } = check(file);
  const errors = remarks.filter(({ kind }) => kind !== "notice");
  const notices = remarks.filter(({ kind }) => kind === "notice");
  const agents = (config?.agents ?? []).map(summarise);
  if (errors.length > 0) process.exitCode = 2;
  const tester = options.testRoutes && errors.length === 0 ? await import("../test-routes.ts") : undefined;
  const routes = config && (await tester?.testRoutes(options, config));
  const endpoints =
    options.testEndpoints && errors.length === 0 ? await askNode(options, "endpoints.test", {}) : undefined;
  if ([...(routes ?? []), ...(endpoints ?? [])].some(({ status }) => status === "failed"))
    process.exitCode = 1;
  if (options.json)
    return printJson({ valid: errors.length === 0, file, errors, notices, agents, routes, endpoints });

  for (const remark of remarks)
    note(formatRemark(remark), remark.kind !== "notice" ? "error: " : remark.loud ? "warning: " : "notice: ");
  if (errors.length > 0) return;
  print(`${shown(file)} is valid, with ${plural(agents.length, "agent")}.`);
  for (const agent of agents) {
    print(`\n${agent.name} runs ${agent.runs}${agent.enabled ? "" : " (disabled)"}`);
    print(
      `  capabilities${agent.implied ? " (implied by its job)" : ""}: ${agent.capabilities.join(", ") || "none"}`,
    );
    if (agent.allowed_paths.length > 0) print(`  reads: ${agent.allowed_paths.map(shown).join(", ")}`);
    if (agent.endpoints.length > 0) print(`  reaches: ${agent.endpoints.join(", ")}`);
    if (agent.writable_paths.length > 0) print(`  writes: ${agent.writable_paths.map(shown).join(", ")}`);
  }
  if (tester && routes) print(`\n${tester.formatRouteTests(routes)}`);
  for (const { agent, name, status, detail } of endpoints ?? [])
    print(`Endpoint "${name}" of ${agent}: ${status.toUpperCase()} ${detail}`);
}

function summarise({ name, enabled, code, permissions, impliedGrants, filesystem, endpoints }: AgentConfig) {
  return {
    name,
    enabled,
    runs: code.kind === "wasm" ? shown(code.path) : `the built-in ${code.name} agent`,
    capabilities: [...permissions],
    implied: impliedGrants,
    allowed_paths: filesystem.allowedPaths,
    writable_paths: filesystem.writablePaths,
    endpoints: endpoints.map(({ url }) => url),
  };
}
