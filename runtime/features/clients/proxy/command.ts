import { type Command, Option } from "commander";
import { action, type Globals, positiveInteger, repeated } from "../../../base/command/options.ts";
import { withSharedNode } from "../../../base/command/shared-node.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import { StdioClient } from "../../../services/protocols/mcp/serve-stdio.ts";
import { standpointOf } from "../standpoint.ts";
import { Front } from "./front.ts";
import { NodeLine } from "./line.ts";

interface ProxyFlags extends Globals {
  server?: string;
  agent?: string;
  name?: string;
  allowTool?: string[];
  denyTool?: string[];
  maxCalls?: number;
}

export function register(program: Command): void {
  program
    .command("proxy [command...]")
    .description(
      "Stand between an MCP client and a server, with policy, approvals and receipts: akshi proxy -- COMMAND",
    )
    .option("--server <name>", "an [[mcp_servers]] entry, in place of a command; needs `akshi trust`")
    .option("-a, --agent <name>", "judge and record the calls as this agent's (default: by [client])")
    .addOption(
      new Option(
        "--name <name>",
        "what rules, receipts and pins call the command (default: proxy)",
      ).conflicts("server"),
    )
    .addOption(
      new Option("--allow-tool <pattern>", "only these tools of the command; repeatable")
        .argParser(repeated)
        .conflicts("server"),
    )
    .addOption(
      new Option("--deny-tool <pattern>", "not these; repeatable").argParser(repeated).conflicts("server"),
    )
    .option("--max-calls <count>", "refuse tool calls after so many", positiveInteger)
    .action(action(proxy));
}

function proxy(flags: ProxyFlags, argv: string[]): Promise<void> {
  const { server, name, allowTool, denyTool, maxCalls } = flags;
  if ((server === undefined) === (argv.length === 0))
    throw new AkshiError("invalid_argument", "give either the server's command after --, or --server NAME");
  const options = {
    ...standpointOf(flags),
    server,
    argv,
    name,
    allow_tools: allowTool,
    deny_tools: denyTool,
    max_calls: maxCalls,
  };
  return withSharedNode(flags, async (node) => {
    await node.insist(() => node.call("proxy.open", options));
    const client = new StdioClient(process.stdin, process.stdout);
    const line = new NodeLine(node, options, (request) => front.fromServer(request));
    const front: Front = new Front(client, line);
    client.listen((message) => front.fromClient(message));
    await Promise.race([front.failed, client.finished]).finally(() => process.stdin.destroy());
    // Run with no client, it still shows whether the server starts.
    if (!front.used) await line.greet({});
  });
}
