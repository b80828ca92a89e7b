import { isUtf8 } from "node:buffer";
import type { Clock } from "../../../base/common/clock.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import { clip } from "../../../base/common/strings.ts";
import { CREDENTIAL_HEADER, guessSecrets } from "../../../base/config/secrets.ts";
import type { Endpoint } from "../../../base/config/sections/endpoints.ts";
import type { Broker } from "../../../services/broker/broker.ts";
import type { HttpRequest, HttpResponse } from "../../../services/broker/exchange.ts";
import { endpointFor } from "../../../services/broker/match.ts";
import type { Action, Caller, Step } from "../operation.ts";
import { parseUrl } from "./arguments.ts";
import { paymentAction, type PaymentServices, tokenName } from "./payment.ts";

export interface HttpServices extends PaymentServices {
  broker: Broker;
  clock: Clock;
}

export interface AgentRequest extends HttpRequest {
  /** The default is true. */
  followRedirects?: boolean;
}

/** How a request came to be made. */
interface History {
  redirects: number;
  paid: boolean;
  /** An earlier request of this call may have changed something. */
  changed: boolean;

  /** It is sent again with a new access token. */
  renewed?: boolean;
}

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const SAFE_METHODS = new Set(["GET", "HEAD", "OPTIONS"]);

/** One request. A redirect, a payment and the retry after it are each a further step through the gate. */
export function httpAction(
  services: HttpServices,
  caller: Caller,
  request: AgentRequest,
  history: History = { redirects: 0, paid: false, changed: false },
): Action<HttpResponse> {
  const { method, url, headers, body } = request;
  const endpoint = endpointFor(caller.agent.endpoints, url);
  const bodyHash = digest(body);
  const target = `${method} ${url.href}`;
  const fields = Object.entries(headers).map(([name, value]) => `${name}: ${value}`);
  return {
    permission: "http.request",
    target,
    summary: () => [target, ...fields, ...(body.length > 0 ? ["", shown(body)] : [])].join("\n"),
    effect: "outside",
    readOnly: SAFE_METHODS.has(method),
    waits: true,
    resource: { kind: "endpoint", url, method, headerNames: Object.keys(headers), endpoint },
    secrets: endpoint && services.broker.guessedFor(endpoint),
    request: { method, url: url.href, headers: sentHeaders(headers, endpoint), body_hash: bodyHash },
    facts: { endpoint: endpoint?.name, request_hash: body.length > 0 ? bodyHash : undefined },
    async perform(step) {
      if (!endpoint) throw new AkshiError("internal_error", "a request with no endpoint passed the gate");
      const token = services.vault.get("paid_tokens", tokenName(caller, url));
      const response = await services.broker.request(
        endpoint,
        request,
        caller.signal,
        token ? { authorization: token } : {},
        step.secrets,
      );
      const facts = { status: response.status, response_hash: response.hash ?? digest(response.body) };
      step.sent(facts);
      if (token && response.status === 401)
        await services.vault.set("paid_tokens", tokenName(caller, url), undefined);
      const changed = history.changed || !SAFE_METHODS.has(method);
      try {
        return {
          value: await followUp(services, caller, request, response, { ...history, changed }, step),
          facts,
        };
      } catch (thrown) {
        if (!(thrown instanceof AkshiError) || caller.signal.aborted) throw thrown;
        // An error would invite the agent to send it again, so it gets the answer that it did have.
        if (changed && REDIRECTS.has(response.status)) {
          const redirect_error = thrown.toJSON();
          return { value: { ...response, redirect_error }, facts: { ...facts, redirect_error: thrown.code } };
        }
        const sent = `${clip(target, 300)} was sent, and answered ${response.status}.`;
        throw new AkshiError(
          thrown.code,
          history.redirects > 0 ? thrown.detail : `${sent} Then: ${thrown.detail}`,
        );
      }
    },
  };
}

/** A body for a person to approve. */
function shown(body: string | Uint8Array): string {
  if (typeof body === "string") return body;
  const bytes = Buffer.from(body.buffer, body.byteOffset, body.length);
  return isUtf8(bytes) ? bytes.toString() : `${body.length} bytes that are not all text:\n${bytes}`;
}

/** The hash of a guessable credential would give it away, so those are left out. */
function sentHeaders(own: Record<string, string>, endpoint: Endpoint | undefined): Record<string, string> {
  const added = Object.entries(endpoint?.headers ?? {}).filter(
    ([name, value]) => guessSecrets(name, value).length === 0,
  );
  return Object.fromEntries(
    [...Object.entries(own), ...added].filter(([name]) => !CREDENTIAL_HEADER.test(name)),
  );
}

async function followUp(
  services: HttpServices,
  caller: Caller,
  request: AgentRequest,
  response: HttpResponse,
  history: History,
  step: Step,
): Promise<HttpResponse> {
  const { location, "www-authenticate": challenge = "" } = response.headers;
  const maxRedirects = request.followRedirects === false ? 0 : services.config.broker.maxRedirects;
  if (REDIRECTS.has(response.status) && location !== undefined && maxRedirects > 0) {
    if (history.redirects >= maxRedirects) {
      throw new AkshiError(
        "limit_exceeded",
        `there were more than ${maxRedirects} redirects. Raise [broker] max_redirects.`,
      );
    }
    const next = redirected(request, response.status, parseUrl(location, request.url));
    return step(httpAction(services, caller, next, { ...history, redirects: history.redirects + 1 }));
  }
  if (response.status === 402 && /\b(L402|LSAT)\s/i.test(challenge) && !history.paid) {
    const { parseChallenge } = await import("../../../services/broker/l402.ts");
    await step(paymentAction(services, caller, request.url, parseChallenge(challenge, services.clock())));
    return step(httpAction(services, caller, request, { ...history, paid: true }));
  }
  const renews =
    response.status === 401 && endpointFor(caller.agent.endpoints, request.url)?.credential?.oauth;
  return renews && !history.renewed
    ? step(httpAction(services, caller, request, { ...history, renewed: true }))
    : response;
}

/** Built from the agent's own request, so it holds nothing that was added for the last endpoint. */
function redirected(request: AgentRequest, status: number, url: URL): AgentRequest {
  const becomesGet = status === 303 ? request.method !== "HEAD" : status < 303 && request.method === "POST";
  const dropped = (name: string): boolean =>
    (becomesGet && name.startsWith("content-")) ||
    (url.origin !== request.url.origin && ["authorization", "cookie"].includes(name));
  const headers = Object.fromEntries(Object.entries(request.headers).filter(([name]) => !dropped(name)));
  return becomesGet ? { ...request, method: "GET", url, headers, body: "" } : { ...request, url, headers };
}
