import { type Clock, isoTime } from "../../base/common/clock.ts";
import type { JsonObject } from "../../base/common/json.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import type { Database } from "../../base/store/database.ts";
import type { Identity } from "../identity/identity.ts";
import { canonical } from "../identity/signer.ts";
import { AUDIT_VERSION } from "./format.ts";
import type { Receipts } from "./receipts.ts";

/** The node's word that an agent's DID stands for this module, with these grants. */
export type Attestation = {
  type: "akshi.attestation";
  version: number;
  node: string;
  agent: string;
  did: string;
  module_hash: string;
  grants: JsonObject;
  issued_at: string;
  signature: string;
};

interface Parts {
  identity: Identity;
  receipts: Receipts;
  clock: Clock;
}

const MIGRATIONS = ["CREATE TABLE attestations (agent TEXT PRIMARY KEY, body TEXT NOT NULL) STRICT"];

/** Each agent's latest attestation. Earlier ones are in its chain, ahead of the calls that they cover. */
export class Attestations {
  constructor(private readonly database: Database) {
    database.migrate("attestations", MIGRATIONS);
  }

  all(): Attestation[] {
    const rows = this.database.sql<{ body: string }>("SELECT body FROM attestations ORDER BY agent").all();
    return rows.map(({ body }) => JSON.parse(body) as Attestation);
  }

  of(agent: string): Attestation | undefined {
    const row = this.database
      .sql<{ body: string }>("SELECT body FROM attestations WHERE agent = ?")
      .get(agent);
    return row && (JSON.parse(row.body) as Attestation);
  }

  /** Issues a new one, unless the last still holds. */
  attest({ identity, receipts, clock }: Parts, agent: AgentConfig, moduleHash: string): void {
    const claims = {
      node: identity.node.did,
      agent: agent.name,
      did: identity.agent(agent.name).did,
      module_hash: `sha256:${moduleHash}`,
      grants: grantsOf(agent),
    };
    const last = this.of(agent.name);
    if (last && canonical(last) === canonical({ ...last, ...claims })) return;
    const attestation = identity.node.seal({
      type: "akshi.attestation",
      version: AUDIT_VERSION,
      ...claims,
      issued_at: isoTime(clock()),
    });
    this.database.transaction(() => {
      this.database
        .sql("INSERT OR REPLACE INTO attestations VALUES (?, ?)")
        .run(agent.name, JSON.stringify(attestation));
      receipts.append(agent.name, {
        kind: "attestation",
        action: "agent.load",
        target: claims.module_hash,
        outcome: "ok",
        facts: { attestation },
      });
    });
  }
}

function grantsOf({
  permissions,
  filesystem,
  endpoints,
  mcp,
  fuelLimit,
  memoryLimitMb,
}: AgentConfig): JsonObject {
  return {
    capabilities: [...permissions].sort(),
    allowed_paths: filesystem.allowedPaths,
    writable_paths: filesystem.writablePaths,
    endpoints: endpoints.map(({ url }) => url),
    mcp_servers: mcp.servers.map(({ name }) => name),
    fuel_limit: fuelLimit,
    memory_limit_mb: memoryLimitMb,
  };
}
