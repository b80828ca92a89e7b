import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { note, printResult, table } from "../../base/command/output.ts";
import { withSharedNode } from "../../base/command/shared-node.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { isObject, parseVerbatimJson } from "../../base/common/json.ts";

export function register(program: Command): void {
  program
    .command("mcp-serve")
    .description("Serve an agent's tools, findings and tasks to an MCP client, over stdio")
    .argument("<agent>")
    .action(action(serve));
  program
    .command("exec")
    .description("Call one of an agent's tools, and exit 1 if it fails")
    .argument("<agent>")
    .argument("[tool]", "leave it out to list the tools")
    .option("--args <json>", "the tool's arguments, as a JSON object", "{}")
    .action(action(exec));
  program
    .command("shared-node", { hidden: true })
    .action(action(async (options: Globals) => (await import("../shared-node.ts")).runSharedNode(options)));
}

function serve(options: Globals, agent: string): Promise<void> {
  return withSharedNode(options, async (node) => {
    const [[status], { agentServer }, { serveStreams }] = await Promise.all([
      node.insist(() => node.call("agents.status", { agent })),
      import("../../services/protocols/mcp/serve.ts"),
      import("../../services/protocols/mcp/serve-stdio.ts"),
    ]);
    await serveStreams(process.stdin, process.stdout, () =>
      agentServer(agent, status?.description ?? "", (method, params) => {
        const call = (): Promise<unknown> => node.call(method, params as never);
        return method === "tools.call" ? call() : node.insist(call);
      }),
    );
  });
}

function exec(options: Globals & { args: string }, agent: string, tool?: string): Promise<void> {
  const args = parseVerbatimJson(options.args, "--args");
  if (!isObject(args))
    throw new AkshiError("invalid_argument", `--args must be a JSON object, such as '{"path": "a.log"}'`);
  return withSharedNode(options, async (node) => {
    if (tool === undefined) {
      return printResult(options, await node.call("tools.list", { agent }), (tools) =>
        table(
          ["TOOL", "DESCRIPTION"],
          tools.map(({ name, description }) => [name, description]),
        ),
      );
    }
    const result = await node.call("tools.call", { agent, tool, args });
    const text = result.content
      .map((part) => (part.type === "text" ? part.text : JSON.stringify(part)))
      .join("\n");
    if (result.isError) process.exitCode = 1;
    if (result.isError && !options.json) note(text, "error: ");
    else printResult(options, result, () => text);
  });
}
