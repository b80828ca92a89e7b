/** For a client and a server of different eras: the SDK's server speaks to the client, and translates. */
import { ProtocolError, Server, type ServerCapabilities } from "@modelcontextprotocol/server";
import { buildInfo } from "../../../base/common/install.ts";
import { type JsonObject, rounded } from "../../../base/common/json.ts";
import type { Reply, Request } from "../../../services/protocols/mcp/message.ts";

const PASSED_ON = {
  tools: ["tools/list", "tools/call"],
  resources: ["resources/list", "resources/templates/list", "resources/read"],
  prompts: ["prompts/list", "prompts/get"],
  completions: ["completion/complete"],
} as const;

export class Bridge {
  #server: Server | undefined;

  constructor(
    private readonly name: string,
    private readonly greeting: JsonObject,
    private readonly forward: (request: Request, signal: AbortSignal) => Promise<Reply>,
  ) {}

  makeServer(): Server {
    const { capabilities: theirs = {}, instructions } = rounded(this.greeting) as {
      capabilities?: Record<string, object>;
      instructions?: string;
    };
    const offered = Object.entries(PASSED_ON).filter(([name]) => name === "tools" || name in theirs);
    const capabilities: ServerCapabilities = Object.fromEntries(
      offered.map(([name]) => [name, { ...theirs[name], subscribe: undefined }]),
    );
    const server = new Server(
      { name: `akshi-${this.name}`, version: buildInfo().version },
      { capabilities, instructions },
    );
    for (const method of offered.flatMap(([, methods]) => methods)) {
      server.setRequestHandler(method, async ({ params }, { mcpReq }) => {
        const { result, error } = await this.forward({ method, params: params as JsonObject }, mcpReq.signal);
        if (error) throw new ProtocolError(Number(error.code), error.message, error.data);
        const { resultType: _era, content, ...rest } = result;
        // The SDK checks the numbers in content, such as a priority of 1.0, and takes only doubles there.
        return { ...rest, content: rounded(content) } as never;
      });
    }
    return (this.#server = server);
  }

  /** One that the client's era lacks is dropped. */
  notify({ method, params }: Request): void {
    this.#server?.notification({ method, params }).catch(() => undefined);
  }
}
