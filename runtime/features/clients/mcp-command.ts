import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult } from "../../base/command/output.ts";
import { askNode } from "../../base/command/reach.ts";
import { diffOf } from "../../base/common/diff.ts";
import type { LoginOptions } from "./login/login.ts";
import type { HeldTool } from "./proxy/pins.ts";

export function register(program: Command): void {
  const mcp = program.command("mcp").description("Log in to MCP servers, and accept their changed tools");
  const agent = ["-a, --agent <name>", "whose server, if agents have different ones of this name"] as const;
  mcp
    .command("login")
    .description("Log in to a remote server with OAuth, and keep its tokens in the vault")
    .argument("<server>")
    .option(...agent)
    .option("--no-browser", "only print the address")
    .action(
      action(async (options: LoginOptions, server: string) =>
        (await import("./login/login.ts")).login(options, server),
      ),
    );
  mcp
    .command("logout")
    .description("Remove a server's tokens from the vault")
    .argument("<server>")
    .option(...agent)
    .action(
      action(async (options: LoginOptions, server: string) =>
        (await import("./login/login.ts")).logout(options, server),
      ),
    );
  mcp
    .command("held")
    .description("Show the tools that the proxy holds because their definitions have changed")
    .argument("[server]")
    .action(action(held));
  mcp
    .command("accept")
    .description("Accept a server's changed tools, or one of them")
    .argument("<server>")
    .argument("[tool]")
    .option("--hash <hash>", "only if the change is still the one that `akshi mcp held` showed")
    .option("--afresh", "forget all of the server's pins, so that its tools are pinned as they next are")
    .action(action(accept));
}

function changeOf({ server, tool, hash, pinned, changed }: HeldTool): string {
  const [before = "", after = ""] = [pinned, changed].map((one) => `${JSON.stringify(one, null, 2)}\n`);
  return `${hash}\n${diffOf(`${server}/${tool}`, before, after, 3)}`;
}

async function held(options: Globals, server?: string): Promise<void> {
  printResult(
    options,
    await askNode(options, "pins.held", { server }),
    (tools) => tools.map(changeOf).join("\n") || "No tool is held.",
  );
}

async function accept(
  options: Globals & { hash?: string; afresh?: boolean },
  server: string,
  tool?: string,
): Promise<void> {
  const { hash, afresh } = options;
  printResult(options, await askNode(options, "pins.accept", { server, tool, hash, afresh }), (tools) =>
    [...tools.map(changeOf), `Accepted the tools of ${server}.`].join("\n"),
  );
}
