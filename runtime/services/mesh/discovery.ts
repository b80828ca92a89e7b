import { messageOf } from "../../base/common/errors.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";
import { announce, type Announcement } from "./announcement.ts";
import type { Dht } from "./dht.ts";
import type { Mdns } from "./mdns.ts";
import type { Membership } from "./membership.ts";
import { Repeater } from "./repeater.ts";
import type { Sighting } from "./status.ts";

const REPUBLISH_MS = 600_000;
const LOOKUPS_AT_ONCE = 16;

interface Links {
  isAway(did: string): boolean;
  onFound(did: string): void;
}

/** Announces this node, and looks for the addresses of trusted peers that are away. */
export class Discovery {
  dht: Dht | undefined;
  #mdns: Mdns | undefined;
  #port = 0;
  #published = { atMs: -Infinity, state: "" };
  #nextLookup = 0;
  readonly #sightings = new Map<string, Sighting>();
  readonly #repeater: Repeater;

  constructor(
    private readonly mesh: Membership,
    private readonly links: Links,
  ) {
    this.#repeater = new Repeater(
      Math.max(1000, mesh.parts.config.mesh.intervalMs),
      () => this.#look(),
      (detail) => mesh.log("warn", `discovery failed: ${detail}`),
    );
  }

  get sightings(): Sighting[] {
    return [...this.#sightings.values()];
  }

  get announcement(): Announcement {
    return announce(this.mesh.parts, this.#port);
  }

  addressesOf(did: string): string[] {
    return ["dht", "mdns"].flatMap((via) => this.#sightings.get(`${via} ${did}`)?.addresses ?? []);
  }

  async start(port: number): Promise<void> {
    const { config, identity, broker } = this.mesh.parts;
    const { mdns, dht, listen } = config.mesh;
    this.#port = port;
    if (mdns) {
      const { Mdns } = await import("./mdns.ts");
      let told = false;
      this.#mdns = new Mdns(
        (sighting) => this.#see(sighting),
        (error) => {
          if (!told) this.mesh.log("warn", `mDNS does not work here: ${messageOf(error)}`);
          told = true;
        },
      );
      this.#mdns.publish(this.announcement, port);
      this.#mdns.browse();
    }
    if (dht) {
      const { Dht } = await import("./dht.ts");
      this.dht = await Dht.open(dht, { host: listen.host, seed: identity.derive("dht") });
      broker.ownPorts.add(this.dht.port ?? dht.port);
      this.mesh.log("info", `the DHT listens on port ${this.dht.port}`);
    }
    if (mdns || dht) this.#repeater.nudge();
  }

  async stop(): Promise<void> {
    await Promise.all([this.#repeater.stop(), this.#mdns?.close(), this.dht?.close()]);
  }

  async #look(): Promise<void> {
    const { dht } = this;
    const away = this.mesh.trust.peers.filter(({ did }) => this.links.isAway(did));
    if (away.length > 0) this.#mdns?.browse();
    if (!dht) return;
    if (dht.size === 0 || away.length > 0) await dht.bootstrap();
    if (dht.size === 0) return;
    await this.#publish(dht, away.length > 0);
    if (this.#nextLookup >= away.length) this.#nextLookup = 0;
    const lookups = away
      .slice(this.#nextLookup, (this.#nextLookup += LOOKUPS_AT_ONCE))
      .map(({ did }) => dht.resolve(did));
    for (const found of await Promise.all(lookups))
      if (found) this.#see({ name: found.name, did: found.did, addresses: found.addresses, via: "dht" });
  }

  /** Again when the addresses or the DHT's members change, since other nodes may then be the ones to keep it. */
  async #publish(dht: Dht, isSought: boolean): Promise<void> {
    const { announcement } = this;
    const state = `${announcement.addresses} ${dht.size}`;
    const ageMs = performance.now() - this.#published.atMs;
    if (state === this.#published.state && ageMs < (isSought ? REPUBLISH_MS / 20 : REPUBLISH_MS)) return;
    if ((await dht.publish(announcement)) > 0) this.#published = { atMs: performance.now(), state };
  }

  #see(sighting: Sighting): void {
    const { trust } = this.mesh;
    const key = `${sighting.via} ${sighting.did}`;
    const known = this.#sightings.get(key);
    if (sighting.did === trust.ownDid) return;
    if (!known && this.#sightings.size >= MESH_LIMITS.maxDiscovered && !trust.peer(sighting.did)) return;
    // mDNS is not signed, so what it says adds to what is known, and does not replace it.
    const kept = sighting.via === "mdns" ? (known?.addresses ?? []) : [];
    const addresses = [...new Set([...sighting.addresses, ...kept])].slice(0, MESH_LIMITS.maxAddresses);
    this.#sightings.set(key, { ...sighting, addresses });
    const isNews = addresses.some((address) => !known?.addresses.includes(address));
    if (isNews && this.links.isAway(sighting.did)) this.links.onFound(sighting.did);
  }
}
