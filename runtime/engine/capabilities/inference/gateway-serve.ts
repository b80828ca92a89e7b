/** What the gateway does with each path. It loads with the first request. */
import { AkshiError } from "../../../base/common/errors.ts";
import { isObject, type JsonObject } from "../../../base/common/json.ts";
import { clip } from "../../../base/common/strings.ts";
import { findRoute } from "../../../base/config/sections/router.ts";
import { usableRoutes } from "../../../services/inference/choose.ts";
import { modelsOf, readEmbeddings } from "../../../services/inference/gateway/catalog.ts";
import { chat } from "../../../services/inference/gateway/chat.ts";
import type { Dialect, Event, Translation } from "../../../services/inference/gateway/dialect.ts";
import { messages } from "../../../services/inference/gateway/messages.ts";
import { responses } from "../../../services/inference/gateway/responses.ts";
import { asCompletionRequest, promptOf, readRequest } from "../../../services/inference/request.ts";
import { estimatePromptTokens, estimateTokens } from "../../../services/inference/tokens.ts";
import type { Caller, Performing } from "../operation.ts";
import type { GatewayRequest, GatewayResponse, GatewayServices, GatewaySink } from "./gateway-types.ts";
import { completionAction, embeddingAction } from "./routed-call.ts";

const DIALECTS = new Map<string, Dialect>([
  ["POST /chat/completions", chat],
  ["POST /responses", responses],
  ["POST /messages", messages],
]);
const MAX_NAMED_FIELDS = 20;

/** The response, kept whole and passed on as it is made. */
export class Output {
  readonly response: GatewayResponse = { status: 0, headers: {}, body: "" };
  /** Set once events have begun. */
  failure?: (error: AkshiError) => Event[];

  constructor(private readonly sink?: GatewaySink) {}

  ignoring(fields: string[]): void {
    const named = fields.filter((field) => /^[\w.-]{1,64}$/.test(field)).slice(0, MAX_NAMED_FIELDS);
    if (named.length > 0) this.response.headers["x-akshi-ignored"] = named.join(", ");
  }

  head(status: number, headers: Record<string, string>): void {
    Object.assign(this.response, { status, headers: { ...this.response.headers, ...headers } });
    this.sink?.head(status, this.response.headers);
  }

  json(value: object): void {
    const body = JSON.stringify(value);
    this.head(200, { "content-type": "application/json" });
    this.#write(body);
  }

  events(events: Event[]): void {
    const line = ({ name, data }: Event): string =>
      `${name ? `event: ${name}\n` : ""}data: ${typeof data === "string" ? data : JSON.stringify(data)}\n\n`;
    this.#write(events.map(line).join(""));
  }

  fail(error: AkshiError, { status, headers, body }: GatewayResponse): void {
    if (this.failure) return this.events(this.failure(error));
    this.head(status, headers);
    this.#write(body);
  }

  #write(chunk: string): void {
    this.response.body += chunk;
    this.sink?.write(chunk);
  }
}

interface Serving {
  services: GatewayServices;
  asker: Caller;
  step: Performing;
  output: Output;
}

export async function serve(serving: Serving, { method, url, body }: GatewayRequest): Promise<void> {
  const { services, asker, step, output } = serving;
  // An agent without the grant learns nothing from other errors.
  const refusal = services.judge.permission(asker.agent, "inference.prompt");
  if (refusal)
    await step({
      permission: "inference.prompt",
      target: "gateway",
      effect: "read",
      perform: () => Promise.reject(refusal),
    });
  // Libraries differ on whether the base address holds the version.
  const asked = `${method} ${url.pathname.replace(/^(\/v1)*/, "")}`;
  const fields = (): JsonObject => {
    const value = readRequest(Buffer.from(body).toString());
    if (!isObject(value)) throw new AkshiError("invalid_argument", "the body must be a JSON object");
    step.secrets.refuseIn(value, "the request");
    return value;
  };
  const translated = (dialect: Dialect): Translation =>
    dialect(fields(), { kept: services.router.items.of(asker.agent.name), now: services.clock() });

  const dialect = DIALECTS.get(asked);
  if (dialect) return complete(serving, translated(dialect));
  if (asked === "POST /embeddings") return embed(serving, fields());
  if (asked === "POST /messages/count_tokens")
    return output.json({
      input_tokens: estimatePromptTokens(promptOf(asCompletionRequest(translated(messages).request))),
    });
  const data = modelsOf(usableRoutes(services.router.config, asker.agent));
  if (asked === "GET /models")
    return output.json({
      object: "list",
      data,
      has_more: false,
      first_id: data[0]?.id ?? null,
      last_id: data.at(-1)?.id ?? null,
    });
  const model = data.find(({ id }) =>
    [id, encodeURIComponent(id)].some((form) => asked === `GET /models/${form}`),
  );
  if (model) return output.json(model);
  throw new AkshiError(
    "not_found",
    `the gateway has no ${clip(`${method} ${url.pathname}`, 200)}. Under /v1 it has chat/completions, responses, messages, embeddings and models`,
  );
}

async function complete({ services, asker, step, output }: Serving, translation: Translation): Promise<void> {
  const { tuning, native, stream, reply } = translation;
  const { model: named = "", ...rest } = translation.request;
  const request = asCompletionRequest({
    ...rest,
    model: findRoute(services.router.config.routes, named) && named,
  });
  output.ignoring(translation.ignored);
  const begin = (model: string): void => {
    if (output.failure) return;
    output.failure = reply.failure;
    output.head(200, { "content-type": "text/event-stream" });
    output.events(reply.opening(model));
  };
  let said = "";
  const clean = step.secrets.stream((piece) => {
    said += piece;
    output.events(reply.text(piece));
  });
  const onText = (piece: string, model: string): void => {
    begin(model);
    clean.write(piece);
  };

  const done = await step(
    completionAction(services, asker, request, { tuning, native, onText: stream ? onText : undefined }),
  );
  // Clients add these up, so a server that does not count is given an estimate.
  const usage = done.usage ?? {
    input_tokens: estimatePromptTokens(promptOf(request)),
    output_tokens: estimateTokens(done.text),
  };
  if (!stream) return output.json(reply.whole({ ...done, usage }));
  begin(done.model);
  clean.end();
  output.events(reply.closing({ ...done, text: said, usage }));
}

async function embed({ services, asker, step, output }: Serving, body: JsonObject): Promise<void> {
  const { request, ignored, reply } = readEmbeddings(body);
  const known = services.router.config.routes.some(
    ({ name, embeddingModel }) =>
      embeddingModel !== null && [name, embeddingModel].includes(request.model ?? ""),
  );
  output.ignoring(ignored);
  output.json(
    reply(await step(embeddingAction(services, asker, known ? request : { ...request, model: undefined }))),
  );
}
