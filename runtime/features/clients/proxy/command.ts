import { type Command, Option } from "commander";
import { AkshiError } from "../../../base/common/errors.ts";
import { proxyServers } from "./serve.ts";
import { serveStreams } from "../../../services/protocols/mcp/serve-stdio.ts";
import { action, type Globals, positiveInteger, repeated } from "../../../base/command/options.ts";
import { withSharedNode } from "../../../cli/shared-node.ts";
import { standpointOf } from "../standpoint.ts";

interface ProxyFlags extends Globals {
  server?: string;
  agent?: string;
  name: string;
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
      new Option("--name <name>", "what rules and receipts call the command")
        .default("proxy")
        .conflicts("server"),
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
  let lastId = 0;
  return withSharedNode(flags, async (node) => {
    const upstream = await node.insist(() => node.call("proxy.describe", options));
    const makeServer = proxyServers(upstream, (method, params, signal, earlierCalls) => {
      const id = ++lastId;
      // An approval that its client no longer waits for must not run.
      signal.addEventListener("abort", () => void node.call("proxy.cancel", { id }).catch(() => undefined));
      return node.call("proxy.request", {
        options,
        request: { id, method, params: { ...params }, earlier_calls: earlierCalls },
      });
    });
    await serveStreams(process.stdin, process.stdout, makeServer);
  });
}
