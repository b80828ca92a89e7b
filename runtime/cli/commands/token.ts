import { type Command, Option } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { note, printResult, table } from "../../base/command/output.ts";
import { askNode } from "../../base/command/reach.ts";
import { loadConfig } from "../../base/config/load.ts";
import { SCOPES } from "../../base/control/scopes.ts";
import { DataFolder } from "../../base/store/layout.ts";
import { apiToken } from "../../record/identity/token.ts";

export function register(program: Command): void {
  const token = program
    .command("token")
    .description("Print the admin token for the dashboard and the API, or manage named tokens")
    .action(action(printAdminToken));
  token
    .command("create")
    .description("Make a named token, and print it this once")
    .argument("<name>")
    .addOption(new Option("--scope <scope>", "what it may do").choices(SCOPES).default("read"))
    .addOption(new Option("--agent <name>", "only ask the model gateway, as this agent").conflicts("scope"))
    .action(action(create));
  token.command("list").description("List the named tokens").action(action(list));
  token
    .command("revoke")
    .description("End a named token, with its logins and open streams")
    .argument("<name>")
    .action(
      action(async (options: Globals, name: string) =>
        printResult(options, await askNode(options, "tokens.revoke", { name }), () => `Revoked ${name}.`),
      ),
    );
}

function printAdminToken(options: Globals): void {
  const { config } = loadConfig(options.config);
  const token = apiToken(new DataFolder(config.dataDirectory), config.dashboard.token);
  printResult(options, { token }, () => token);
}

async function create(
  options: Globals & { scope: (typeof SCOPES)[number]; agent?: string },
  name: string,
): Promise<void> {
  const created = await askNode(options, "tokens.create", {
    name,
    scope: options.scope,
    agent: options.agent,
  });
  printResult(options, created, ({ token }) => token);
  if (!options.json) note(`"${name}" has the scope ${created.scope}. Keep it now: it cannot be shown again.`);
}

async function list(options: Globals): Promise<void> {
  printResult(options, await askNode(options, "tokens.list", {}), (tokens) =>
    tokens.length === 0
      ? "There are no named tokens. Make one with `akshi token create NAME --scope read`."
      : table(
          ["NAME", "SCOPE", "CREATED"],
          tokens.map(({ name, scope, agent, created_at }) => [
            name,
            agent ? `${scope}, as ${agent}` : scope,
            created_at,
          ]),
        ),
  );
}
