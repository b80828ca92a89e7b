/** Opens a connection to one MCP server. It is loaded when the first is needed. */
import {
  type Implementation,
  ProtocolError,
  SdkError,
  SdkErrorCode,
  SdkHttpError,
  SSEClientTransport,
  SseError,
  StreamableHTTPClientTransport,
  SUPPORTED_PROTOCOL_VERSIONS,
  type Transport,
} from "@modelcontextprotocol/client";
import { AkshiError, messageOf } from "../../../base/common/errors.ts";
import { buildInfo } from "../../../base/common/install.ts";
import type { JsonObject } from "../../../base/common/json.ts";
import { clip } from "../../../base/common/strings.ts";
import type { McpServerConfig } from "../../../base/config/sections/mcp.ts";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import { unlessAborted } from "./abort.ts";
import { ChildTransport } from "./child.ts";
import { ExactClient } from "./client.ts";
import { AnswerLost, Exchange, TimedOut } from "./exchange.ts";
import { type Fetch, fetchThrough } from "./fetch.ts";
import type { Request } from "./message.ts";

export interface Link {
  client: ExactClient;
  /** The server's answer to the handshake, as it was written. */
  greeting: JsonObject;
  /** Resolves when either end has closed it. */
  closed: Promise<void>;
  /** What went wrong with a request, for the agent. */
  explain(error: unknown): AkshiError;
  /** Whether the server turned the request away unread, because it has forgotten the session. */
  expired(error: unknown): boolean;
  /** Whether only this one request failed, in a session that is still good. */
  survives(error: unknown): boolean;
}

/** A proxy's client, as which the node then speaks to the server. */
export interface Principal {
  /** The parameters of its `initialize`, if it is of the older era. */
  initialize?: JsonObject;
  /** Gets the server's notifications and requests. */
  hear(request: Request): void;
}

export interface Surroundings {
  log(line: string): void;
  signal: AbortSignal;
  fetch: Fetch;
  principal?: Principal;
}

/** The code that servers use for a lost session. */
const LINK_FAILED = -32000;

type Way = "legacy" | "modern" | "auto" | "sse";

/** Tries the ways in which the server may speak, for as long as it answers that it does not speak the last. */
export async function connect(config: McpServerConfig, around: Surroundings): Promise<Link> {
  const { transport: place, protocol } = config;
  // Some older servers end at any first request but `initialize`.
  const usual: Way[] = place.kind === "stdio" ? ["auto", "legacy"] : ["auto"];
  const eras: Way[] =
    protocol !== "auto" ? [protocol] : around.principal?.initialize ? ["legacy", "modern"] : usual;
  const kind = place.kind === "http" ? place.flavour : "streamable";
  const ways: Way[] =
    kind === "sse" ? ["sse"] : kind === "auto" && protocol !== "modern" ? [...eras, "sse"] : eras;
  let first: AkshiError | undefined;
  for (const way of ways) {
    const outcome = await attempt(config, around, way);
    if ("client" in outcome) return outcome;
    if (outcome.final)
      throw outcome.failure.code === "upstream_error" ? (first ?? outcome.failure) : outcome.failure;
    first = way === "legacy" ? outcome.failure : (first ?? outcome.failure);
  }
  throw first;
}

function transportFor(
  { transport: place }: McpServerConfig,
  around: Surroundings,
  way: Way,
  exchange: Exchange,
): Transport {
  if (place.kind === "stdio") return new ChildTransport(place, around.log, (line) => exchange.receive(line));
  const options = {
    requestInit: { headers: place.headers },
    fetch: fetchThrough(exchange, around.fetch),
  };
  const url = new URL(place.url);
  return way === "sse"
    ? new SSEClientTransport(url, options)
    : new StreamableHTTPClientTransport(url, options);
}

async function attempt(
  config: McpServerConfig,
  around: Surroundings,
  way: Way,
): Promise<Link | { failure: AkshiError; final: boolean }> {
  const { signal, principal } = around;
  const { timeoutMs } = config;
  const exchange = new Exchange(principal?.hear);
  // The old transport keeps only the text of an error.
  let refusal: unknown;
  const fetch: Fetch = (url, init) =>
    around.fetch(url, init).catch((error: unknown) => {
      if (error instanceof AkshiError) refusal = error;
      throw error;
    });
  const transport = transportFor(config, { ...around, fetch }, way, exchange);
  const child = transport instanceof ChildTransport ? transport : undefined;
  const probeMs = child && way === "auto" ? Math.min(PROTOCOL_LIMITS.eraProbeMs, timeoutMs) : timeoutMs;
  // Across the eras, a server's requests to the client have no way there.
  const { clientInfo, capabilities, protocolVersion } = (way !== "modern" && principal?.initialize) || {};
  const client = new ExactClient(
    exchange,
    (clientInfo as Implementation | undefined) ?? { name: "akshi", version: buildInfo().version },
    {
      capabilities: capabilities as object | undefined,
      ...(typeof protocolVersion === "string" && {
        supportedProtocolVersions: [protocolVersion, ...SUPPORTED_PROTOCOL_VERSIONS],
      }),
      versionNegotiation: {
        mode: way === "modern" ? { pin: "2026-07-28" } : way === "sse" ? "legacy" : way,
        probe: { timeoutMs: probeMs },
      },
    },
  );
  const explain = (error: unknown): AkshiError => explained(config, error, child?.ending);
  // The old transport waits for its first event without a limit of its own.
  const late = way === "sse" ? [AbortSignal.timeout(timeoutMs)] : [];
  const stop = AbortSignal.any([signal, ...late]);
  try {
    await unlessAborted(client.connect(transport, { timeout: timeoutMs, signal }), stop);
  } catch (error) {
    const failure = explain(late[0]?.aborted ? new TimedOut() : (refusal ?? error));
    await transport.close();
    const absent = child
      ? child.pid === undefined
      : causesOf(error).some((cause) => cause instanceof TypeError);
    return { failure, final: absent || signal.aborted || failure.code !== "upstream_error" };
  }
  // It would connect again by itself, to a session that has had no handshake.
  client.onerror = (error) => void (error instanceof SseError && client.close());
  return {
    client,
    greeting: exchange.greeting,
    closed: new Promise((resolve) => {
      client.onclose = () => {
        resolve();
        exchange.failAll(new Error("the connection closed"));
      };
    }),
    explain,
    expired: (error) => error instanceof SdkHttpError && error.status === 404 && !!transport.sessionId,
    survives: (error) =>
      (error instanceof ProtocolError && error.code !== LINK_FAILED) ||
      [AnswerLost, TimedOut, AkshiError].some((kind) => error instanceof kind),
  };
}

function causesOf(error: unknown): unknown[] {
  const inner =
    error instanceof Error && (error.cause ?? (error as { data?: { cause?: unknown } }).data?.cause);
  return inner ? [error, ...causesOf(inner)] : [error];
}

function explained(
  { name, timeoutMs }: McpServerConfig,
  error: unknown,
  ending: string | undefined,
): AkshiError {
  const server = `MCP server "${name}"`;
  const causes = causesOf(error);
  const own = causes.find((cause) => cause instanceof AkshiError);
  if (own) return own;
  if (error instanceof TimedOut || (error instanceof SdkError && error.code === SdkErrorCode.RequestTimeout))
    return new AkshiError(
      "deadline_exceeded",
      `${server} did not answer in ${timeoutMs / 1000} s. Raise its timeout_secs.`,
    );
  if (error instanceof AnswerLost) {
    const fault = error.message.replace(/^a message may (take|hold)/, "it has more than");
    return new AkshiError(
      "upstream_error",
      `${server} performed the request, but its answer is lost: ${fault}. Ask for less.`,
    );
  }
  const cause = causes.length > 1 ? ` (${messageOf(causes[1])})` : "";
  return new AkshiError("upstream_error", clip(`${server}: ${ending ?? messageOf(error) + cause}`, 2000));
}
