import * as z from "zod";
import { BROKER_LIMITS } from "../../../base/limits/broker.ts";
import { REQUEST_LIMITS } from "../../../base/limits/requests.ts";
import { headersOf, httpMethod, parseUrl } from "../http/arguments.ts";
import { type Caller, type Operation, operation, trivial } from "../operation.ts";
import { OpenRequests } from "./open-requests.ts";
import { type RequestServices, send } from "./send.ts";

/** The longest that a timer can be set for. */
const MAX_TIMER_MS = 2 ** 31 - 1;

const requestId = z.int().nonnegative();
const requestRecord = z.object({
  method: httpMethod,
  url: z.string().max(BROKER_LIMITS.maxUrlChars),
  headers: z
    .array(z.tuple([z.string(), z.string()]))
    .refine(
      (fields) => JSON.stringify(fields).length <= BROKER_LIMITS.maxHeaderChars,
      `may take ${BROKER_LIMITS.maxHeaderChars} characters`,
    ),
  body: z
    .instanceof(Uint8Array)
    .refine(
      (body) => body.length <= BROKER_LIMITS.maxRequestChars,
      `may take ${BROKER_LIMITS.maxRequestChars} bytes`,
    ),
  followRedirects: z.boolean(),
});
const waitArgs = z.tuple([
  z.array(requestId).min(1).max(REQUEST_LIMITS.maxOpen),
  z.int().nonnegative().nullish(),
]);

/**
 * wit/requests.wit. A request is an action of its own, which goes through the gate while its agent
 * runs on. The agent learns of it only from `wait` and `read`, so the trace holds the order of events.
 */
export function requestOperations(services: RequestServices): Operation[] {
  const ticks = new WeakMap<Caller, OpenRequests>();
  const openOf = (caller: Caller): OpenRequests => {
    const open = ticks.get(caller) ?? new OpenRequests();
    ticks.set(caller, open);
    return open;
  };

  return [
    operation("requests.start", null, z.tuple([requestRecord]), ([given], caller) => {
      const { method, body, followRedirects } = given;
      const url = parseUrl(given.url);
      const request = { method, url, headers: headersOf(given.headers), body, followRedirects };
      const open = openOf(caller);
      return {
        target: `${method} ${url.href}`,
        effect: "trivial",
        starts: true,
        refusal: () => open.refusal(body.length),
        perform: (step) => ({
          value: open.start(body.length, (sink, cancelled) => send(services, step, request, sink, cancelled)),
        }),
      };
    }),

    operation("requests.wait", null, waitArgs, ([ids, timeoutMs], caller) => {
      const open = openOf(caller);
      const boundMs = typeof timeoutMs === "number" ? Math.min(timeoutMs, MAX_TIMER_MS) : undefined;
      return {
        target: "",
        effect: "trivial",
        waits: boundMs !== 0 && open.ready(ids).length === 0,
        perform: async () => ({ value: boundMs === 0 ? open.ready(ids) : await open.wait(ids, boundMs) }),
      };
    }),

    trivial("requests.read", z.tuple([requestId]), ([id], caller) => openOf(caller).read(id)),
    trivial("requests.cancel", z.tuple([requestId]), ([id], caller) => openOf(caller).cancel(id)),
  ];
}
