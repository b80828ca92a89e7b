/** Opens a connection to one MCP server. It is loaded when the first is needed. */
import {
  Client,
  isJSONRPCRequest,
  type JSONRPCMessage,
  type jsonSchemaValidator,
  ProtocolError,
  SdkError,
  SdkErrorCode,
  SdkHttpError,
  StreamableHTTPClientTransport,
} from "@modelcontextprotocol/client";
import { AkshiError, messageOf } from "../../../base/common/errors.ts";
import { buildInfo } from "../../../base/common/install.ts";
import type { JsonObject } from "../../../base/common/json.ts";
import { clip } from "../../../base/common/strings.ts";
import type { McpServerConfig } from "../../../base/config/sections/mcp.ts";
import { checkerFor } from "../../inference/schema.ts";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import { ChildTransport } from "./child.ts";

export interface Link {
  client: Client;
  /** What went wrong with a request, for the agent. */
  explain(error: unknown): AkshiError;
  /** Whether the server turned the request away unread, because it has forgotten the session. */
  expired(error: unknown): boolean;
  /** Whether the server refused this one request, in a session that is still good. */
  refused(error: unknown): boolean;
}

/** The code that servers use for a lost session, and this client for a broken stream. */
const LINK_FAILED = -32000;

/** A server's schemas are not trusted, so they run under the same limits as an agent's. */
const boundedValidator: jsonSchemaValidator = {
  getValidator: (schema) => (input) => {
    const errorMessage = checkerFor(schema as JsonObject, "the tool's output schema")(input);
    return errorMessage === null
      ? { valid: true, data: input as never, errorMessage: undefined }
      : { valid: false, data: undefined, errorMessage };
  },
};

async function boundedFetch(url: string | URL, init?: RequestInit): Promise<Response> {
  const response = await fetch(url, init);
  let room = PROTOCOL_LIMITS.maxMessageBytes;
  const bound = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      if ((room -= chunk.length) >= 0) controller.enqueue(chunk);
      else controller.error(new Error(`it sent more than ${PROTOCOL_LIMITS.maxMessageBytes} bytes`));
    },
  });
  return response.body ? new Response(response.body.pipeThrough(bound), response) : response;
}

/** Fails a request whose stream ends unanswered, which the SDK would leave to time out. */
class HttpTransport extends StreamableHTTPClientTransport {
  override send(
    message: JSONRPCMessage,
    options?: Parameters<StreamableHTTPClientTransport["send"]>[1],
  ): Promise<void> {
    if (!isJSONRPCRequest(message) || !message.method.startsWith("tools/"))
      return super.send(message, options);
    const error = { code: LINK_FAILED, message: "the connection ended before the answer was complete" };
    const onRequestStreamEnd = (): void => this.onmessage?.({ jsonrpc: "2.0", id: message.id, error });
    return super.send(message, { ...options, onRequestStreamEnd });
  }
}

export async function connect(
  config: McpServerConfig,
  log: (line: string) => void,
  signal: AbortSignal,
): Promise<Link> {
  const { transport: place, protocol, timeoutMs } = config;
  const transport =
    place.kind === "stdio"
      ? new ChildTransport(place, log)
      : new HttpTransport(new URL(place.url), {
          requestInit: { headers: place.headers },
          fetch: boundedFetch,
        });
  const child = transport instanceof ChildTransport ? transport : undefined;
  const probeMs = child && protocol === "auto" ? Math.min(PROTOCOL_LIMITS.eraProbeMs, timeoutMs) : timeoutMs;
  const client = new Client(
    { name: "akshi", version: buildInfo().version },
    {
      versionNegotiation: {
        mode: protocol === "modern" ? { pin: "2026-07-28" } : protocol,
        probe: { timeoutMs: probeMs },
      },
      listMaxPages: PROTOCOL_LIMITS.maxToolPages,
      jsonSchemaValidator: boundedValidator,
    },
  );
  const explain = (error: unknown): AkshiError => {
    const server = `MCP server "${config.name}"`;
    if (error instanceof SdkError && error.code === SdkErrorCode.RequestTimeout)
      return new AkshiError(
        "deadline_exceeded",
        `${server} did not answer in ${timeoutMs / 1000} s. Raise its timeout_secs.`,
      );
    const cause = error instanceof Error && error.cause ? ` (${messageOf(error.cause)})` : "";
    return new AkshiError(
      "upstream_error",
      clip(`${server}: ${child?.ending ?? messageOf(error) + cause}`, 2000),
    );
  };
  const giveUp = (): void => void transport.close();
  try {
    signal.throwIfAborted();
    signal.addEventListener("abort", giveUp);
    await client.connect(transport, { timeout: timeoutMs, signal });
  } catch (error) {
    const failure = explain(error);
    const started = child?.pid !== undefined;
    await transport.close();
    // Some older servers end at any first request but `initialize`.
    if (started && protocol === "auto" && failure.code === "upstream_error" && !signal.aborted)
      return connect({ ...config, protocol: "legacy" }, log, signal);
    throw failure;
  } finally {
    signal.removeEventListener("abort", giveUp);
  }
  const expired = (error: unknown): boolean =>
    error instanceof SdkHttpError &&
    error.status === 404 &&
    "sessionId" in transport &&
    !!transport.sessionId;
  const refused = (error: unknown): boolean => error instanceof ProtocolError && error.code !== LINK_FAILED;
  return { client, explain, expired, refused };
}
