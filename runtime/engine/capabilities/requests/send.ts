import type { ResponseSink } from "../../../services/broker/exchange.ts";
import { type AgentRequest, httpAction, type HttpServices } from "../http/action.ts";
import type { Performing } from "../operation.ts";

/** Takes a request through the gate, apart from the call that started it, and gives its response to `sink`. */
export async function send(
  services: HttpServices,
  step: Performing,
  request: AgentRequest & { body: Uint8Array },
  sink: ResponseSink,
  cancelled: AbortSignal,
): Promise<void> {
  const { status, headers, url, bytes } = await step.apart(cancelled, (caller) =>
    httpAction(services, caller, { ...request, sink }),
  );
  // A response that might have led to another request was held back whole.
  if (!bytes) return;
  sink.head({ status, headers, url });
  sink.write(bytes);
}
