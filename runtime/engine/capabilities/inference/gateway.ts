/** The model gateway: OpenAI's and Anthropic's APIs, as a translation into prompts that the gate judges. */
import { type AkshiError, toAkshiError } from "../../../base/common/errors.ts";
import { anthropicError, openAiError, statusOf } from "../../../services/inference/gateway/errors.ts";
import type { Action, Caller } from "../operation.ts";
import type { GatewayRequest, GatewayResponse, GatewayServices, GatewaySink } from "./gateway-types.ts";

const ORIGIN = "http://models.akshi.internal";
const PLACEHOLDER_KEY = "akshi-needs-no-key";

/** Where the vendors' libraries look. The node adds the real key. */
export const GATEWAY_ENVIRONMENT = {
  OPENAI_BASE_URL: `${ORIGIN}/v1`,
  OPENAI_API_KEY: PLACEHOLDER_KEY,
  ANTHROPIC_BASE_URL: ORIGIN,
  ANTHROPIC_API_KEY: PLACEHOLDER_KEY,
};

export const isGatewayUrl = (url: URL): boolean => url.origin === ORIGIN;
export const gatewayUrl = (path: string): URL => new URL(ORIGIN + path);

/** An error as the client that asked expects it. The router has done the retrying. */
export function gatewayRefusal(
  { url, headers }: Pick<GatewayRequest, "url" | "headers">,
  error: AkshiError,
): GatewayResponse {
  const isAnthropic = url.pathname.includes("/messages") || "anthropic-version" in headers;
  return {
    status: statusOf(error),
    headers: { "content-type": "application/json", "x-should-retry": String(error.code === "rate_limited") },
    body: JSON.stringify((isAnthropic ? anthropicError : openAiError)(error)),
  };
}

/**
 * One request to the gateway. It needs no grant itself: what it asks for is a step, which does. So every refusal,
 * a rule's or a person's too, reaches the client as a response in its dialect.
 */
export function gatewayAction(
  services: GatewayServices,
  asker: Caller,
  request: GatewayRequest,
  sink?: GatewaySink,
): Action<GatewayResponse> {
  return {
    permission: null,
    target: `${request.method} ${ORIGIN}${request.url.pathname}`,
    effect: "read",
    door: true,
    async perform(step) {
      const { serve, Output } = await import("./gateway-serve.ts");
      const output = new Output(sink);
      let error: AkshiError | undefined;
      try {
        await serve({ services, asker, step, output }, request);
      } catch (thrown) {
        if (asker.signal.aborted) throw thrown;
        error = toAkshiError(thrown);
        output.fail(error, gatewayRefusal(request, error));
      }
      return { value: output.response, facts: { status: output.response.status, error: error?.code } };
    },
  };
}
