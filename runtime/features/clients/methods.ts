/** The proxy and the hook. They name programs and files on this machine, so they are for the socket alone. */
import { z } from "zod";
import { toolUseSchema } from "./hook/tool-use.ts";
import { standpoint } from "./door.ts";
import { advise } from "./hook/advise.ts";
import type { Proxy } from "./proxy/proxy.ts";
import type { Node } from "../../node/node.ts";
import { type Client, method } from "../../node/control/method.ts";

const names = z.array(z.string()).optional();
const proxyOptions = standpoint.extend({
  server: z.string().optional(),
  argv: z.array(z.string()),
  name: z.string(),
  allow_tools: names,
  deny_tools: names,
  max_calls: z.int().optional(),
});
const proxyRequest = z.object({
  id: z.int(),
  method: z.string(),
  params: z.record(z.string(), z.unknown()),
  earlier_calls: z.int(),
});

export type ProxyOptions = z.infer<typeof proxyOptions>;
export type ProxyRequest = z.infer<typeof proxyRequest>;

/** One for each connection. Every request carries the options, so that the next node can take over. */
const proxies = new WeakMap<AbortSignal, Promise<Proxy>>();

function proxyFor(node: Node, options: ProxyOptions, { signal }: Client): Promise<Proxy> {
  const open = async (): Promise<Proxy> => {
    const proxy = new (await import("./proxy/proxy.ts")).Proxy(node, options);
    const forget = node.onStop(() => proxy.close());
    signal.addEventListener("abort", () => void proxy.close().then(forget));
    return proxy;
  };
  const proxy = proxies.get(signal) ?? open();
  proxies.set(signal, proxy);
  return proxy;
}

export const doorMethods = {
  "hook.advise": method(z.object({ from: standpoint, use: toolUseSchema }), (node, { from, use }) =>
    advise(node, from, use),
  ),

  "proxy.describe": method(proxyOptions, async (node, options, client) =>
    (await proxyFor(node, options, client)).describe(client.signal),
  ),

  "proxy.request": method(
    z.object({ options: proxyOptions, request: proxyRequest }),
    async (node, { options, request }, client) =>
      (await proxyFor(node, options, client)).request(request, client.signal),
  ),

  "proxy.cancel": method(z.object({ id: z.int() }), async (_node, { id }, { signal }) =>
    (await proxies.get(signal))?.cancel(id),
  ),
};
