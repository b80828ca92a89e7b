import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult, table } from "../../base/command/output.ts";
import { ask, readStandardInput } from "../../base/command/prompt.ts";
import { askNode } from "../../base/command/reach.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { BROKER_LIMITS } from "../../base/limits/broker.ts";

export function register(program: Command): void {
  const secret = program.command("secret").description("Keep credentials in the encrypted vault");
  secret
    .command("set")
    .description("Store a secret, read from a hidden prompt or standard input")
    .argument("<name>")
    .allowExcessArguments()
    .hook("preAction", (command) => {
      if (command.args.length > 1 || command.args[0]?.includes("=")) {
        throw new AkshiError(
          "invalid_argument",
          "a value on the command line would stay in the shell's history. Pipe it in, or type it at the prompt.",
        );
      }
    })
    .action(action(set));
  secret
    .command("list")
    .description("List the names in the vault")
    .action(
      action(async (options: Globals) =>
        printResult(options, await askNode(options, "secrets.list", {}), (secrets) =>
          secrets.length === 0
            ? "The vault is empty."
            : table(
                ["NAME", "UPDATED"],
                secrets.map(({ name, updated_at }) => [name, updated_at]),
              ),
        ),
      ),
    );
  secret
    .command("rm")
    .description("Remove a secret")
    .argument("<name>")
    .action(
      action(async (options: Globals, name: string) =>
        printResult(options, await askNode(options, "secrets.remove", { name }), () => `Removed ${name}.`),
      ),
    );

  registerGrants(
    program.command("grants").description("List, revoke and restore agents' use of credentials"),
  );
}

async function set(options: Globals, name: string): Promise<void> {
  const typed = process.stdin.isTTY
    ? await ask(`Value of ${name}: `, true)
    : await readStandardInput(
        4 * BROKER_LIMITS.maxSecretChars,
        `A secret may have ${BROKER_LIMITS.maxSecretChars} characters: pipe in only its value.`,
      );
  printResult(
    options,
    await askNode(options, "secrets.set", { name, value: typed.trim() }),
    () => `Stored ${name}.`,
  );
}

function registerGrants(grants: Command): void {
  grants
    .command("list", { isDefault: true })
    .description("List each agent's endpoints that carry a credential")
    .action(
      action(async (options: Globals) =>
        printResult(options, await askNode(options, "grants.list", {}), (all) =>
          all.length === 0
            ? "No endpoint has a credential."
            : table(
                ["AGENT", "ENDPOINT", "STATUS", "URL"],
                all.map(({ agent, domain, status, url }) => [agent, domain, status, url]),
              ),
        ),
      ),
    );
  const verbs = {
    revoke: "Close an endpoint to an agent, at once and until it is restored",
    restore: "Undo a revocation",
  };
  for (const verb of ["revoke", "restore"] as const) {
    grants
      .command(verb)
      .description(verbs[verb])
      .argument("<agent>")
      .argument("<endpoint>")
      .action(
        action(async (options: Globals, agent: string, domain: string) =>
          printResult(
            options,
            await askNode(options, `grants.${verb}`, { agent, domain }),
            ({ status }) => `${agent}: ${domain} is ${status}.`,
          ),
        ),
      );
  }
}
