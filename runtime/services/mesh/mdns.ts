import { Bonjour, type Service } from "bonjour-service";
import * as z from "zod";
import { address, formatAddress } from "../../base/config/mesh-values.ts";
import { didKey } from "../journal/format.ts";
import type { Announcement } from "./announcement.ts";
import type { Sighting } from "./status.ts";

const TYPE = "akshi";
const textSchema = z.object({ did: didKey, name: z.string().max(64), address: address.optional() });

/** `_akshi._tcp.local`. Anyone on the network can say anything here; TLS then shows who is at an address. */
export class Mdns {
  readonly #bonjour: Bonjour;
  #browser: ReturnType<Bonjour["find"]> | undefined;

  constructor(
    private readonly onSighting: (sighting: Sighting) => void,
    onError: (error: unknown) => void,
  ) {
    this.#bonjour = new Bonjour({}, onError);
    // The library leaves its socket's own errors, such as a port that cannot be bound, unhandled.
    (this.#bonjour as unknown as { server: { mdns: NodeJS.EventEmitter } }).server.mdns.on("error", onError);
  }

  publish({ did, name, addresses }: Announcement, port: number): void {
    const instance = `akshi-${did.slice(-12)}`;
    const txt = { did, name, ...(addresses.length === 1 && { address: addresses[0] }) };
    this.#bonjour.publish({ name: instance, host: `${instance}.local`, type: TYPE, port, txt, probe: false });
  }

  /** Asks afresh, so that a node that has moved is seen again. */
  browse(): void {
    this.#browser?.stop();
    this.#browser = this.#bonjour.find({ type: TYPE }, ({ txt, port, referer }: Service) => {
      const said = textSchema.safeParse(txt).data;
      if (!said) return;
      const found = said.address ?? formatAddress({ host: referer?.address ?? "", port });
      if (address.safeParse(found).success)
        this.onSighting({ name: said.name, did: said.did, addresses: [found], via: "mdns" });
    });
  }

  close(): Promise<void> {
    this.#browser?.stop();
    return new Promise((resolve) => this.#bonjour.unpublishAll(() => this.#bonjour.destroy(() => resolve())));
  }
}
