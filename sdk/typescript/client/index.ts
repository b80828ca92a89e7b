/** A client for a node's HTTP API, for Node and for browsers. */
import { EventSourceParserStream } from "eventsource-parser/stream";
import type * as api from "./types.ts";

export type * from "./types.ts";

const PAGE_ROWS = 1000;

type Query = Record<string, string | number | undefined>;

/** An answer whose status is not 2xx. */
export class AkshiApiError extends Error {
  override readonly name = "AkshiApiError";

  constructor(
    readonly statusCode: number,
    /** Such as `unauthorized` or `not_found`. */
    readonly error: string,
    readonly detail: string,
  ) {
    super(`${statusCode} ${error}: ${detail}`);
  }
}

export interface ClientOptions {
  /** Default: `http://127.0.0.1:3210`. */
  baseUrl?: string;
  token?: string;
  /** For one request, and not for a stream. Default: 60 seconds. */
  timeoutMs?: number;
}

export class AkshiClient {
  readonly #options: ClientOptions;

  constructor(options: ClientOptions = {}) {
    this.#options = options;
  }

  async health(): Promise<api.HealthResponse> {
    const { status } = await this.#json<{ status: string }>("health");
    return { ok: status === "ok", status };
  }

  status(): Promise<api.AgentStatus[]> {
    return this.#json("status");
  }

  /** All entries after `since`, oldest first. */
  logs(since?: api.Since, filter: { agent?: string; level?: string } = {}): Promise<api.LogEntry[]> {
    return this.#pages("logs", since, filter);
  }

  /** All findings after `since`, of `severity` and above, oldest first. */
  async findings(
    since?: api.Since,
    filter: { agent?: string; severity?: api.Severity } = {},
  ): Promise<api.StoredFinding[]> {
    const rows = await this.#pages<api.StoredFinding & { ts: string }>("findings", since, filter);
    return rows.map((row) => ({ ...row, timestamp: row.ts }));
  }

  async postFindings(records: api.FindingRecord[]): Promise<void> {
    await this.#json("findings", {}, records);
  }

  /** The requests that are waiting for a person. */
  approvals(): Promise<api.Approval[]> {
    return this.#json("approvals");
  }

  async decide(id: string, decision: "approve" | "deny"): Promise<void> {
    await this.#json(`approvals/${encodeURIComponent(id)}`, {}, { decision });
  }

  tasks(filter: { status?: api.Task["status"]; agent?: string } = {}): Promise<api.Task[]> {
    return this.#json("a2a/tasks", filter);
  }

  task(id: string): Promise<api.Task> {
    return this.#json(`a2a/tasks/${encodeURIComponent(id)}`);
  }

  sendTask(to: string, input: unknown): Promise<Pick<api.Task, "id" | "status" | "created_at">> {
    return this.#json("a2a/tasks", {}, { to, input });
  }

  /** Resolves once it is connected. Leaving the loop, or `signal`, closes it. `stream` may be `a2a/events`. */
  async events(stream = "events", signal?: AbortSignal): Promise<AsyncGenerator<api.NodeEvent>> {
    const { body } = await this.#request(stream, {}, undefined, signal);
    return eventsIn(body ?? new ReadableStream());
  }

  async #pages<Row>(name: string, from: api.Since = 0, filter: Query): Promise<Row[]> {
    const rows: Row[] = [];
    for (let since = from; ;) {
      const page = await this.#json<Record<string, Row[]> & { next_seq: number }>(name, {
        ...filter,
        since,
        limit: PAGE_ROWS,
      });
      const some = page[name] ?? [];
      rows.push(...some);
      if (some.length < PAGE_ROWS) return rows;
      since = page.next_seq;
    }
  }

  async #json<T>(path: string, query: Query = {}, body?: unknown): Promise<T> {
    const response = await this.#request(
      path,
      query,
      body,
      AbortSignal.timeout(this.#options.timeoutMs ?? 60_000),
    );
    return (await response.json()) as T;
  }

  async #request(path: string, query: Query, body: unknown, signal?: AbortSignal): Promise<Response> {
    const { baseUrl = "http://127.0.0.1:3210", token } = this.#options;
    const url = new URL(`${baseUrl.replace(/\/+$/, "")}/api/v1/${path}`);
    for (const [key, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(key, String(value));
    const response = await fetch(url, {
      method: body === undefined ? "GET" : "POST",
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(body !== undefined && { "content-type": "application/json" }),
      },
      body: JSON.stringify(body),
      signal,
    });
    if (!response.ok) throw apiError(response.status, await response.text());
    return response;
  }
}

function apiError(status: number, text: string): AkshiApiError {
  try {
    const { error, detail } = JSON.parse(text) as Record<string, unknown>;
    if (typeof error === "string" && typeof detail === "string")
      return new AkshiApiError(status, error, detail);
  } catch {
    // A proxy's own page, say.
  }
  return new AkshiApiError(status, "http_error", text.slice(0, 500));
}

async function* eventsIn(body: NonNullable<Response["body"]>): AsyncGenerator<api.NodeEvent> {
  const reader = body
    .pipeThrough(new TextDecoderStream())
    .pipeThrough(new EventSourceParserStream())
    .getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) {
      const { event: type = "message", data } = next.value;
      if (type !== "keepalive") yield { type, data: JSON.parse(data) as api.NodeEvent["data"] };
    }
  } finally {
    await reader.cancel().catch(() => undefined);
  }
}
