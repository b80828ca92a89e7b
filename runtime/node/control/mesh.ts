import * as z from "zod";
import type { Clock } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { digest } from "../../base/common/hash.ts";
import { buildInfo } from "../../base/common/install.ts";
import { loadConfig } from "../../base/config/load.ts";
import type { Config } from "../../base/config/schema.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import { JOURNAL_LIMITS } from "../../base/limits/journal.ts";
import type { Identity } from "../../record/identity/identity.ts";
import { type Credential, didKey } from "../../services/journal/format.ts";
import type { Journal } from "../../services/journal/journal.ts";
import { toEntry } from "../../services/journal/store.ts";
import { announce } from "../../services/mesh/announcement.ts";
import type { Dht } from "../../services/mesh/dht.ts";
import type { Mesh } from "../../services/mesh/mesh.ts";
import { envelopes } from "../../services/mesh/protocol.ts";

interface Needs {
  config: Config;
  clock: Clock;
  mesh: Mesh;
  identity: Identity;
  journal: Journal;
}

const method = methodsNeeding<Needs>();

const agent = z.string().min(1).max(128);
const whole = z.coerce.number<number>().int().min(0);
const nothing = z.object({});

/** The running node's DHT, or one that joins for this request alone. */
async function withDht<T>({ mesh, config }: Needs, work: (dht: Dht) => Promise<T>): Promise<T> {
  const running = mesh.network?.discovery.dht;
  if (running) return work(running);
  if (!config.mesh.dht)
    throw new AkshiError(
      "invalid_config",
      'the DHT is off. Set peer_discovery = "dht" in [mesh], and bootstrap_nodes in [mesh.dht].',
    );
  const dht = await (await import("../../services/mesh/dht.ts")).Dht.open(config.mesh.dht);
  try {
    await dht.bootstrap();
    return await work(dht);
  } finally {
    await dht.close();
  }
}

export const meshMethods = {
  "mesh.status": method(nothing, ({ mesh }) => mesh.status()),

  /** What anyone may know. */
  "mesh.card": method(nothing, ({ config, identity, mesh }) => ({
    name: config.name,
    did: identity.node.did,
    version: buildInfo().version,
    mesh: { enabled: config.mesh.enabled, addresses: mesh.network?.discovery.announcement.addresses ?? [] },
  })),

  "mesh.reload": method(nothing, ({ config, mesh }) => {
    mesh.setPeers(loadConfig(config.file).config.mesh.peers);
    return { running: mesh.network !== undefined };
  }),

  "sync.convergence": method(z.object({ agent }), ({ mesh }, query) => mesh.convergence(query.agent)),

  "sync.envelopes": method(
    z.object({
      agent,
      since: whole.default(0),
      limit: whole.min(1).max(JOURNAL_LIMITS.maxEntriesPerRead).default(100),
    }),
    ({ journal }, { agent, since, limit }) => ({
      envelopes: journal.store.after(journal.topicOf(agent), since, limit).map((row) => {
        const { seq, agent, ts: timestamp, signature, key, payload: text } = toEntry(row);
        return {
          seq,
          agent,
          payload_hash: digest(row.json),
          timestamp,
          signature,
          key,
          text,
          payload: Buffer.from(row.json).toString("base64"),
          writer: JSON.parse(journal.store.writer(row.writer)?.credential ?? "null") as Credential,
        };
      }),
    }),
  ),

  /** `peer_id` is only a label: each envelope must prove by itself that a trusted node's agent wrote it. */
  "sync.receive": method(
    z.object({ peer_id: z.string().max(128).optional(), envelopes }),
    async ({ mesh }, { peer_id, envelopes }, { operator }) => {
      const source = peer_id ? `${operator} (as ${JSON.stringify(peer_id)})` : operator;
      const { accepted } = await mesh.replica.receive(source, envelopes);
      return { accepted, rejected: envelopes.length - accepted };
    },
  ),

  "dht.bootstrap": method(nothing, (node) =>
    withDht(node, async (dht) => ({ bootstrap_nodes: await dht.bootstrap(), connected: dht.size })),
  ),

  "dht.publish": method(nothing, (node) =>
    withDht(node, async (dht) => {
      const record =
        node.mesh.network?.discovery.announcement ?? announce(node, node.config.mesh.listen.port);
      return { record, kept_by: await dht.publish(record) };
    }),
  ),

  "dht.resolve": method(z.object({ did: didKey }), (node, { did }) =>
    withDht(node, async (dht) => {
      const record = await dht.resolve(did);
      if (record) return { ...record, trusted: node.mesh.trust.peer(did) !== undefined };
      throw new AkshiError(
        "not_found",
        `the DHT has no record of ${did}. \`akshi mesh dht bootstrap\` shows what is in reach.`,
      );
    }),
  ),
};
