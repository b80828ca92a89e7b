/**
 * Sync through a folder that nodes share. Each node writes only under its own key:
 * `KEY/manifest.json`, signed, and `KEY/WRITER/FIRST-LAST.json`, the envelopes of its own agents.
 * Anyone may have written to the folder, so all that is read is checked as from the network.
 */
import { constants } from "node:fs";
import { open, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import * as z from "zod";
import { writeStreamAtomically } from "../../base/common/atomic.ts";
import { AkshiError, systemCode, toAkshiError } from "../../base/common/errors.ts";
import { parseJson } from "../../base/common/json.ts";
import { validate } from "../../base/common/validate.ts";
import type { Peer } from "../../base/config/sections/mesh-peers.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";
import { isSealedBy } from "../../record/identity/signer.ts";
import { signature, writerId } from "../journal/format.ts";
import type { Writer } from "../journal/store.ts";
import type { Membership } from "./membership.ts";
import { answers, envelopes } from "./protocol.ts";
import { Repeater } from "./repeater.ts";

const MANIFEST_TYPE = "akshi.mesh.manifest.v1";
const BATCH_TYPE = "akshi.mesh.envelopes.v1";
const manifestSchema = z.strictObject({
  type: z.literal(MANIFEST_TYPE),
  own: z.array(writerId),
  answers,
  signature,
});
const batchSchema = z.object({ type: z.literal(BATCH_TYPE), envelopes });
/** A file with fewer entries is replaced by a longer one, so that appends do not each leave a file. */
const SMALL_FILE_ENTRIES = 50;

export class SharedFolder {
  readonly #repeater: Repeater;
  readonly #seen = new Set<string>();

  constructor(
    readonly path: string,
    private readonly mesh: Membership,
  ) {
    this.#repeater = new Repeater(
      mesh.parts.config.mesh.intervalMs,
      () => this.#sync(),
      (detail) => mesh.log("warn", `cannot use the shared folder: ${detail}`),
    );
  }

  readonly start = (): void => this.#repeater.nudge();
  readonly nudge = this.start;
  readonly stop = (): Promise<void> => this.#repeater.stop();

  /** Whether the peer's manifest was there at the last look. */
  sees(did: string): boolean {
    return this.#seen.has(did);
  }

  async #sync(): Promise<void> {
    const { replica, trust, refusals, parts } = this.mesh;
    for (const peer of trust.peers) {
      await this.#collect(peer).catch((error: unknown) => {
        this.#seen.delete(peer.did);
        // Not there yet, or just replaced by a longer file.
        if (systemCode(error) !== "ENOENT")
          refusals.note(`a file of "${peer.name}" in the shared folder`, toAkshiError(error).detail);
      });
    }
    const writers = replica.writers();
    const own = writers.filter(({ node }) => node === trust.ownDid);
    for (const writer of own) await this.#publish(writer);
    const manifest = JSON.stringify(
      parts.identity.node.seal({
        type: MANIFEST_TYPE,
        own: own.map(({ id }) => id),
        answers: writers.map(({ id, count, head }) => ({ writer: id, count, head, wish: "wait" })),
      }),
    );
    const path = this.#pathOf(trust.ownDid, "manifest.json");
    if (manifest !== (await readBounded(path).catch(() => ""))) await writeStreamAtomically(path, [manifest]);
  }

  async #collect(peer: Peer): Promise<void> {
    const { replica, trust, parts } = this.mesh;
    const manifest = await readAs(manifestSchema, this.#pathOf(peer.did, "manifest.json"));
    if (!isSealedBy(peer.did, manifest))
      throw new AkshiError("verification_failed", "its manifest is not as it signed it");
    this.#seen.add(peer.did);
    // A connection gives later news than a file.
    if (!replica.isInContact(peer.did)) replica.acknowledge(peer, manifest.answers);
    for (const { writer, count } of manifest.answers.filter(({ writer }) => manifest.own.includes(writer))) {
      const known = (): Writer | undefined => parts.journal.store.writer(writer);
      const held = (): number => known()?.count ?? 0;
      if (count <= held()) continue;
      for (const { path, first, last } of await this.#filesOf(peer.did, writer)) {
        if (this.#repeater.stopped || !trust.peer(peer.did) || first > held() + 1) break;
        if (last > held()) await replica.receive(path, (await readAs(batchSchema, path)).envelopes, peer);
      }
    }
  }

  /** The folder itself says what is in it, so one that was emptied is filled again. */
  async #publish(writer: Writer): Promise<void> {
    const files = await this.#filesOf(writer.node, writer.id);
    let published = 0;
    for (const { first, last } of files) if (first <= published + 1) published = Math.max(published, last);
    if (published >= writer.count) return;
    const small = files.find(
      ({ first, last }) => last === published && last - first + 1 < SMALL_FILE_ENTRIES,
    );
    let held = small ? small.first - 1 : published;
    const written: string[] = [];
    while (held < writer.count && !this.#repeater.stopped) {
      const batch = this.mesh.replica.envelopesOf(writer, held, this.mesh.parts.config.mesh.batchSize);
      if (batch.length === 0) break;
      const path = this.#pathOf(writer.node, writer.id, `${held + 1}-${(held += batch.length)}.json`);
      await writeStreamAtomically(path, [JSON.stringify({ type: BATCH_TYPE, envelopes: batch })]);
      written.push(path);
    }
    if (small && held > small.last && !written.includes(small.path)) await rm(small.path, { force: true });
  }

  async #filesOf(did: string, writer: string): Promise<{ path: string; first: number; last: number }[]> {
    const names = await readdir(this.#pathOf(did, writer)).catch(() => []);
    return names
      .flatMap((name) => {
        const [, first, last] = /^(\d+)-(\d+)\.json$/.exec(name) ?? [];
        return first
          ? [{ path: this.#pathOf(did, writer, name), first: Number(first), last: Number(last) }]
          : [];
      })
      .sort((one, other) => one.first - other.first);
  }

  #pathOf(did: string, ...names: string[]): string {
    return join(this.path, did.replace("did:key:", ""), ...names);
  }
}

async function readBounded(path: string): Promise<string> {
  // Opening a pipe would otherwise wait for ever.
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW);
  try {
    const stats = await file.stat();
    if (!stats.isFile() || stats.size > MESH_LIMITS.maxMessageBytes)
      throw new AkshiError(
        "limit_exceeded",
        `${path} is not a file of at most ${MESH_LIMITS.maxMessageBytes} bytes`,
      );
    return await file.readFile("utf8");
  } finally {
    await file.close();
  }
}

async function readAs<T>(schema: z.ZodType<T>, path: string): Promise<T> {
  return validate(schema, parseJson(await readBounded(path), path), path);
}
