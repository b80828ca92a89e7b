/** The proxy and the hook. They name programs and files on this machine, so they are for the socket alone. */
import { z } from "zod";
import { toolUseSchema } from "./hook/tool-use.ts";
import { loginMethods } from "./login/methods.ts";
import { isObject } from "../../base/common/json.ts";
import { type ProxyOptions, proxyOptions, proxyRequest } from "./proxy/wire.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import type { Message } from "../../services/protocols/mcp/message.ts";
import { Pins } from "./proxy/pins.ts";
import { once } from "node:events";
import { standpoint } from "./door.ts";
import { advise } from "./hook/advise.ts";
import type { Proxy } from "./proxy/proxy.ts";
import type { Node } from "../../node/node.ts";
import { type Client, method } from "../../node/control/method.ts";

/** One for each connection. */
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
  ...loginMethods,

  "hook.advise": method(z.object({ from: standpoint, use: toolUseSchema }), (node, { from, use }) =>
    advise(node, from, use),
  ),

  /** Refuses a config that is wrong or not trusted, and starts nothing. */
  "proxy.open": method(
    proxyOptions,
    async (node, options, client) => void (await proxyFor(node, options, client)),
  ),

  "proxy.greet": method(proxyOptions, async (node, options, client) =>
    (await proxyFor(node, options, client)).greet(options.initialize, client.signal),
  ),

  /** Its items are what the server says unasked. It ends with the connection. */
  "proxy.listen": method(proxyOptions, async (node, options, client) => {
    (await proxyFor(node, options, client)).send = client.send;
    await once(client.signal, "abort");
  }),

  "proxy.tell": method(
    z.object({ message: z.custom<Message>(isObject) }),
    async (_node, { message }, { signal }) => (await proxies.get(signal))?.tell(message),
  ),

  "pins.held": method(z.object({ server: z.string().optional() }), ({ database }, { server }) =>
    new Pins(database).held(server),
  ),

  "pins.accept": method(
    z.object({
      server: z.string(),
      tool: z.string().optional(),
      hash: z.string().optional(),
      afresh: z.boolean().optional(),
    }),
    ({ database, receipts, events }, { server, tool, hash, afresh }, { operator }) => {
      const pins = new Pins(database);
      const chosen = pins
        .held(server)
        .filter((one) => (tool ?? one.tool) === one.tool && (hash ?? one.hash) === one.hash);
      if (afresh ? !pins.has(server) : chosen.length === 0)
        throw new AkshiError(
          "not_found",
          `no such change to a tool of "${server}" is held. See \`akshi mcp held\`.`,
        );
      database.durably(() => {
        for (const one of chosen) pins.accept(one);
        if (afresh) pins.forget(server);
        const facts = {
          operator,
          afresh,
          tools: Object.fromEntries(chosen.map((one) => [one.tool, one.hash])),
        };
        receipts.append(NODE_NAME, {
          kind: "operator",
          action: "tools.accept",
          target: server,
          outcome: "ok",
          facts,
        });
      });
      events.emit("tools_accepted", { server });
      return chosen;
    },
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
