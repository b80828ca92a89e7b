import { AkshiError } from "../../base/common/errors.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { STORAGE_LIMITS } from "../../base/limits/storage.ts";
import type { Database } from "../../base/store/database.ts";
import type { StorageKind } from "../../base/store/usage.ts";
import type { Identity } from "../identity/identity.ts";
import { StoredFiles } from "./files.ts";

export type Holder = Pick<AgentConfig, "name" | "storageQuotaBytes">;
type ByKind = Partial<Record<StorageKind, number>>;

export type StorageStatus = {
  used_bytes: number;
  /** Null is unlimited. */
  quota_bytes: number | null;
  by_kind: Record<string, number>;
};

export class QuotaExceeded extends AkshiError {}

/** A call that stores nothing but its receipt goes by a reading this old at most. */
const READING_LIFE_MS = 100;

const sum = (kinds: ByKind): number => Object.values(kinds).reduce((total, bytes) => total + bytes, 0);
/** Logs and traces make room by themselves. The rest stays until someone deletes it, or it ages. */
const lasting = (kinds: ByKind): number => sum(kinds) - (kinds.logs ?? 0) - (kinds.traces ?? 0);
const inMb = (bytes: number): string => `${Number((bytes / 2 ** 20).toFixed(1))} MB`;

/** What each agent stores, against its `storage_quota_mb`. */
export class Quotas {
  readonly files: StoredFiles;
  readonly #readings = new Map<string, { at: number; kinds: ByKind }>();

  constructor(
    private readonly database: Database,
    private readonly identity: Identity,
  ) {
    this.files = new StoredFiles(database);
  }

  status(agent: Holder): StorageStatus {
    const kinds = this.#read(agent.name);
    const quota = agent.storageQuotaBytes;
    return { used_bytes: sum(kinds), quota_bytes: quota === Infinity ? null : quota, by_kind: kinds };
  }

  /** What it may still add. Below zero when it is over. */
  room(agent: Holder): number {
    return agent.storageQuotaBytes - lasting(this.#read(agent.name));
  }

  /** What it may keep of logs, or of traces beside those logs. */
  allowance(agent: Holder, kind: "logs" | "traces"): number {
    const kinds = this.#read(agent.name);
    const room = agent.storageQuotaBytes - lasting(kinds);
    const logs = Math.min(kinds.logs ?? 0, Math.max(room / 2, graceOf(agent)));
    return Math.max(kind === "logs" ? room / 2 : room - logs, graceOf(agent));
  }

  /** Whether it holds more logs or traces than it may keep. */
  overflows(agent: Holder): boolean {
    return sum(this.#read(agent.name)) > agent.storageQuotaBytes + 2 * graceOf(agent);
  }

  /** Why it may not make a call that adds `bytes`, besides a receipt. */
  refusal(agent: Holder, bytes = 0): AkshiError | undefined {
    if (agent.storageQuotaBytes === Infinity) return undefined;
    const reading = this.#readings.get(agent.name);
    const recent = bytes <= 0 && reading && performance.now() - reading.at < READING_LIFE_MS;
    const over = (kinds: ByKind): boolean => {
      const beyond = lasting(kinds) - agent.storageQuotaBytes;
      const records = (kinds.receipts ?? 0) + (kinds.approvals ?? 0);
      return bytes > 0 ? beyond + bytes > 0 : Math.min(beyond, records) > graceOf(agent);
    };
    if (!over(recent ? reading.kinds : this.#read(agent.name))) return undefined;
    this.files.recountSome(agent.name);
    return over(this.#read(agent.name)) ? this.exceeded(agent) : undefined;
  }

  /** Runs `work` inside the caller's transaction, and throws if it grew the agent's storage past the quota. */
  within<T>(agent: Holder, work: () => T): T {
    if (agent.storageQuotaBytes === Infinity) return work();
    let before = this.room(agent);
    if (before < graceOf(agent) && this.files.recountSome(agent.name)) before = this.room(agent);
    const result = work();
    const after = this.room(agent);
    if (after < 0 && after < before) throw this.exceeded(agent);
    return result;
  }

  /** The size of an agent's own database, which only its sandbox sees. */
  setDatabaseBytes(agent: string, bytes: number): void {
    this.database
      .sql(
        `INSERT INTO storage_usage VALUES (?, 'database', ?)
         ON CONFLICT DO UPDATE SET bytes = excluded.bytes WHERE bytes != excluded.bytes`,
      )
      .run(agent, bytes);
  }

  /** The size to which that database may grow. */
  databaseAllowance(agent: Holder): number {
    const kinds = this.#read(agent.name);
    return Math.max(0, agent.storageQuotaBytes - lasting(kinds) + (kinds.database ?? 0));
  }

  exceeded({ name, storageQuotaBytes: quota }: Holder): QuotaExceeded {
    const { logs, traces, ...kinds } = this.#read(name);
    const [kind = "files", bytes = 0] = Object.entries(kinds).sort((a, b) => b[1] - a[1])[0] ?? [];
    return new QuotaExceeded(
      "limit_exceeded",
      `this would take agent "${name}" past its storage quota of ${inMb(quota)}, of which ${inMb(bytes)} is in ${kind}. ` +
        "Delete some, or raise storage_quota_mb in its [[agents]] entry.",
    );
  }

  #read(name: string): ByKind {
    // A journal entry belongs to its writer's DID, as a peer may have an agent of the same name.
    const rows = this.database
      .sql<{ kind: StorageKind; bytes: number }>(
        "SELECT kind, bytes FROM storage_usage WHERE owner IN (?, ?) AND bytes > 0",
      )
      .all(name, this.identity.agent(name).did);
    const kinds: ByKind = {};
    for (const { kind, bytes } of rows) kinds[kind] = bytes;
    this.#readings.set(name, { at: performance.now(), kinds });
    return kinds;
  }
}

function graceOf({ storageQuotaBytes }: Holder): number {
  return Math.max(storageQuotaBytes * STORAGE_LIMITS.graceShare, STORAGE_LIMITS.minGraceBytes);
}
