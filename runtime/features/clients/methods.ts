/** The proxy and the hook. They name programs and files on this machine, so they are for the socket alone. */
import { once } from "node:events";
import * as z from "zod";
import type { OnStop } from "../../base/common/clean-ups.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { isObject } from "../../base/common/json.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import { type Client, type Group, methodsNeeding } from "../../base/control/method.ts";
import type { Message } from "../../services/protocols/mcp/message.ts";
import { standpoint } from "./door.ts";
import { advise } from "./hook/advise.ts";
import { toolUseSchema } from "./hook/tool-use.ts";
import { loginMethods } from "./login/methods.ts";
import { Pins } from "./proxy/pins.ts";
import type { Proxy, ProxyNeeds } from "./proxy/proxy.ts";
import { type ProxyOptions, proxyOptions, proxyRequest } from "./proxy/wire.ts";

export interface Needs extends ProxyNeeds {
  onStop: OnStop;
  /** One for each connection. */
  proxies: WeakMap<AbortSignal, Promise<Proxy>>;
}

const method = methodsNeeding<Needs>();

function proxyFor(node: Needs, options: ProxyOptions, { signal }: Client): Promise<Proxy> {
  const open = async (): Promise<Proxy> => {
    const proxy = new (await import("./proxy/proxy.ts")).Proxy(node, options);
    const forget = node.onStop(() => proxy.close());
    signal.addEventListener("abort", () => void proxy.close().then(forget));
    return proxy;
  };
  const proxy = node.proxies.get(signal) ?? open();
  node.proxies.set(signal, proxy);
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
    async ({ proxies }, { message }, { signal }) => (await proxies.get(signal))?.tell(message),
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

  "proxy.cancel": method(z.object({ id: z.int() }), async ({ proxies }, { id }, { signal }) =>
    (await proxies.get(signal))?.cancel(id),
  ),
};

declare module "../../base/control/method.ts" {
  interface Methods extends Group<typeof doorMethods> {}
}

declare module "../../base/common/events.ts" {
  interface EventTypes {
    tools_accepted: { server: string };
  }
}
