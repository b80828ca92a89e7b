/** Which of a server's tools a proxy's client may see and call. */
import { AkshiError } from "../../../base/common/errors.ts";
import type { Redactor } from "../../../base/common/redactor.ts";
import type { Database } from "../../../base/store/database.ts";
import type { Logs } from "../../../base/store/logs.ts";
import { toolRefusal } from "../../../engine/capabilities/mcp/actions.ts";
import { rule } from "../../../engine/policy/rules.ts";
import type { McpUpstream, Tool } from "../../../services/protocols/mcp/upstream.ts";
import type { Door } from "../door.ts";
import { Pins } from "./pins.ts";
import { pinnedAs } from "./server.ts";
import type { ProxyOptions } from "./wire.ts";

export class ProxyTools {
  /** What they are pinned under. */
  readonly name: string;
  readonly #pins: Pins;

  constructor(
    private readonly parts: { database: Database; logs: Logs; redactor: Redactor },
    private readonly door: Door,
    private readonly options: ProxyOptions,
  ) {
    this.name = pinnedAs(options);
    this.#pins = new Pins(parts.database);
  }

  /** Pins them, and leaves out those that are held or denied. */
  offered(upstream: McpUpstream, tools: Tool[]): Tool[] {
    const { logs, redactor } = this.parts;
    const [changed] = this.#pins.see(this.name, redactor.with(upstream.secrets).value(tools));
    if (changed)
      logs.write(this.door.agent.name, "warn", this.#pins.refusal(this.name, changed)?.detail ?? "");
    return tools.filter(
      ({ name }) => !this.#pins.refusal(this.name, name) && !this.#isDenied(upstream, name),
    );
  }

  /** A client may call a tool that it has not listed since the server started, or changed its tools. */
  async look(upstream: McpUpstream, signal: AbortSignal): Promise<void> {
    try {
      this.offered(upstream, await upstream.listTools(signal));
    } catch (error) {
      // A server that has never listed a tool has none to change.
      const listed = upstream.tools !== undefined;
      upstream.tools = undefined;
      if (listed || this.#pins.has(this.name)) throw error;
    }
  }

  /** What the proxy itself has against a call. The gate judges the rest. */
  refusal(upstream: McpUpstream, tool: string, earlierCalls: number): AkshiError | undefined {
    const limits = [this.options.max_calls, this.door.config.client.maxCalls];
    const budget = Math.min(...limits.map((limit) => limit || Infinity));
    if (earlierCalls < budget)
      return toolRefusal(upstream.config, tool) ?? this.#pins.refusal(this.name, tool);
    return new AkshiError(
      "budget_exceeded",
      `this run of the proxy has made its ${budget} tool calls. Raise max_calls, or start it again.`,
    );
  }

  #isDenied({ config: server }: McpUpstream, tool: string): boolean {
    const { judge, config, agent } = this.door;
    const target = `${server.name}/${tool}`;
    const call = {
      agent: agent.name,
      permission: "mcp.call",
      operation: "tools/call",
      tool,
      target,
    } as const;
    return (
      (judge.permission(agent, "mcp.call") ?? judge.tool(tool) ?? toolRefusal(server, tool)) !== undefined ||
      rule(config.governance, agent, call).decision === "deny"
    );
  }
}
