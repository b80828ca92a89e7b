import type { Dispatcher } from "undici";
import { DIRECT, type NetworkSettings } from "./proxies.ts";

/** The way out for what the operator configured: routes, MCP servers, registries and notifications. */
export class Outbound {
  #dispatcher: Promise<Dispatcher> | undefined;
  readonly #marks = new Set<string>();

  constructor(readonly settings: NetworkSettings = DIRECT) {}

  /** What servers have shown themselves to be, such as `ollama URL`. It lasts as long as these connections do. */
  get marks(): Set<string> {
    return this.#marks;
  }

  dispatcher(): Promise<Dispatcher> {
    return (this.#dispatcher ??= import("./dispatcher.ts").then(
      ({ OutboundAgent }) => new OutboundAgent(this.settings),
    ));
  }

  /** As the global `fetch`, but with no timeout of its own. Each hop of a redirect finds its own way. */
  async fetch(url: string | URL, init?: RequestInit): Promise<Response> {
    try {
      return await fetch(url, Object.assign({ dispatcher: await this.dispatcher() }, init));
    } catch (error) {
      // Libraries pass on the message alone, which is "fetch failed" whatever happened.
      if (error instanceof TypeError && error.cause instanceof Error)
        error.message = error.cause.message || error.message;
      throw error;
    }
  }

  /** For a TLS connection that is not HTTP. Undefined leaves Node's own list. */
  async authorities(): Promise<string[] | undefined> {
    return (await import("./dispatcher.ts")).trustedAuthorities(this.settings);
  }

  /** For what must not leave the operator's machines. */
  localOnly(): Outbound {
    const { proxyLocal, proxies } = this.settings;
    if (proxyLocal || (proxies.http ?? proxies.https) === null) return this;
    return new Outbound({ ...this.settings, proxies: DIRECT.proxies });
  }
}
