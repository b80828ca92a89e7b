import type { ResponseSink } from "../../../services/broker/exchange.ts";
import { type AgentRequest, httpAction, type HttpServices } from "../http/action.ts";
import type { GatewayServices } from "../inference/gateway-types.ts";
import { gatewayAction, isGatewayUrl } from "../inference/gateway.ts";
import type { Performing } from "../operation.ts";

export type RequestServices = HttpServices & GatewayServices;

/** Takes a request through the gate, apart from the call that started it, and gives its response to `sink`. */
export async function send(
  services: RequestServices,
  step: Performing,
  request: AgentRequest & { body: Uint8Array },
  sink: ResponseSink,
  cancelled: AbortSignal,
): Promise<void> {
  if (isGatewayUrl(request.url)) {
    await step.apart(cancelled, (caller) =>
      gatewayAction(services, caller, request, {
        head: (status, headers) => sink.head({ status, headers, url: request.url.href }),
        write: (text) => sink.write(Buffer.from(text)),
      }),
    );
    return;
  }
  const { status, headers, url, bytes } = await step.apart(cancelled, (caller) =>
    httpAction(services, caller, { ...request, sink }),
  );
  // A response that might have led to another request was held back whole.
  if (!bytes) return;
  sink.head({ status, headers, url });
  sink.write(bytes);
}
