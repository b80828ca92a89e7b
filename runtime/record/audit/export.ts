import { type Clock, isoTime } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { didYouMean } from "../../base/common/strings.ts";
import type { Database } from "../../base/store/database.ts";
import { parseTime } from "../../base/store/page.ts";
import type { Identity } from "../identity/identity.ts";
import {
  AUDIT_VERSION,
  type ChainHead,
  type ExportFilter,
  type ExportHeader,
  type Receipt,
} from "./format.ts";
import { readReceipts, Receipts } from "./receipts.ts";

export interface AuditSource {
  database: Database;
  identity: Identity;
  clock: Clock;
  config: { name: string; agents: readonly { name: string }[] };
}

/** An unbroken stretch of one chain. A filter moves only its ends, which is why the result verifies. */
interface Stretch {
  agent: string;
  first: number;
  last: number;
}

const DAY_MS = 86_400_000;

/** Chooses the receipts of an export, and signs that choice. */
export function exportHeader(source: AuditSource, filter: ExportFilter): ExportHeader {
  const { database, identity, clock, config } = source;
  const receipts = new Receipts(database, identity, clock);
  const inTime = stretchesInTime(
    database,
    chainsNamed(receipts.agents(), config.agents, filter.agent),
    filter,
  );
  const stretches = filter.limit === undefined ? inTime : lastOf(database, inTime, filter.limit);
  const heads = stretches.map(({ agent, first, last }): ChainHead => {
    const [start] = readReceipts(database, agent, first, first);
    const [end] = readReceipts(database, agent, last, last);
    if (!start || !end)
      throw new AkshiError(
        "storage_error",
        `the stored chain of ${agent} has a gap. Restore the data folder from a snapshot.`,
      );
    const checkpoint = receipts.checkpoint(agent);
    return identity.node.seal({
      type: "akshi.chain-head",
      version: AUDIT_VERSION,
      agent,
      did: identity.agent(agent).did,
      first_seq: first,
      prev: start.prev,
      seq: last,
      hash: end.hash,
      checkpoint: checkpoint?.seq === first - 1 ? checkpoint : undefined,
    });
  });
  return identity.node.seal({
    type: "akshi.audit-export",
    version: AUDIT_VERSION,
    node: identity.node.did,
    node_name: config.name,
    exported_at: isoTime(clock()),
    filter,
    heads,
  });
}

export function* exportedReceipts(database: Database, { heads }: ExportHeader): Generator<Receipt> {
  for (const head of heads) yield* readReceipts(database, head.agent, head.first_seq, head.seq);
}

function chainsNamed(
  chains: string[],
  configured: readonly { name: string }[],
  agent: string | undefined,
): string[] {
  if (agent === undefined) return chains;
  const known = [...chains, ...configured.map(({ name }) => name)];
  if (known.includes(agent)) return [agent];
  throw new AkshiError(
    "not_found",
    `there is no agent named ${JSON.stringify(agent)}.${didYouMean(agent, known)}`,
  );
}

function stretchesInTime(database: Database, agents: string[], { since, until }: ExportFilter): Stretch[] {
  const from = since === undefined ? -Infinity : parseTime(since, "since");
  // A bare date stands for all of that day.
  const to =
    until === undefined ? Infinity : parseTime(until, "until") + (until.includes(":") ? 0 : DAY_MS - 1);
  if (from > to) throw new AkshiError("invalid_argument", "since is later than until");
  const end = (agent: string, order: string): number | undefined =>
    database
      .sql<{ seq: number }>(
        `SELECT seq FROM receipts WHERE agent = ? AND time BETWEEN ? AND ? ORDER BY seq ${order} LIMIT 1`,
      )
      .get(agent, from, to)?.seq;
  return agents.flatMap((agent) => {
    const [first, last] = [end(agent, "ASC"), end(agent, "DESC")];
    return first === undefined || last === undefined ? [] : { agent, first, last };
  });
}

/** The latest `limit` receipts of them all. */
function lastOf(database: Database, stretches: Stretch[], limit: number): Stretch[] {
  return database
    .sql<Stretch>(
      `SELECT agent, last - count(*) + 1 AS first, last FROM (
         SELECT agent, value ->> 'last' AS last FROM json_each(@stretches) CROSS JOIN receipts
         WHERE agent = value ->> 'agent' AND seq BETWEEN max(value ->> 'first', (value ->> 'last') - @limit + 1) AND value ->> 'last'
         ORDER BY time DESC, seq DESC LIMIT @limit)
       GROUP BY agent ORDER BY agent`,
    )
    .all({ stretches: JSON.stringify(stretches), limit });
}
