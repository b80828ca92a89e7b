import { isoTime, type Clock } from "../base/common/clock.ts";
import { NODE_NAME } from "../base/config/sections/agent.ts";
import type { Database } from "../base/store/database.ts";
import type { Logs } from "../base/store/logs.ts";

interface Needs {
  clock: Clock;
  logs: Logs;
  database: Database;
}

const MIGRATIONS = [
  "CREATE TABLE clock_watch (id INTEGER PRIMARY KEY, seen INTEGER NOT NULL, doubted_at INTEGER) STRICT",
];
const DAY_MS = 86_400_000;
/** A running node notices any step of this size. */
const JUMP_MS = 60_000;

/** Notices a clock that jumps. One that is years ahead would otherwise have retention drop everything. */
export class ClockWatch {
  #offset: number;

  constructor(private readonly parts: Needs) {
    parts.database.migrate("clock", MIGRATIONS);
    this.#offset = parts.clock() - performance.now();
  }

  /** Logs a jump since the last call, and says whether there was one. */
  hasJumped(): boolean {
    const { clock, logs } = this.parts;
    const jumpMs = clock() - performance.now() - this.#offset;
    this.#offset += jumpMs;
    if (Math.abs(jumpMs) < JUMP_MS) return false;
    logs.write(
      NODE_NAME,
      "warn",
      `the clock jumped ${jumpMs > 0 ? "forwards" : "back"} by ${Math.round(Math.abs(jumpMs) / 1000)} s, or the machine slept. Intervals go on as before.`,
    );
    return true;
  }

  /** False for a day after the clock has leapt ahead by more than a day, which leaves time to set it right. */
  mayDropByAge(): boolean {
    const { database, clock, logs } = this.parts;
    const now = Math.round(clock());
    const last = database
      .sql<{ seen: number; doubted_at: number | null }>("SELECT seen, doubted_at FROM clock_watch")
      .get();
    const earlierDoubt = last?.doubted_at ?? null;
    const leapt = last !== undefined && earlierDoubt === null && now - last.seen > DAY_MS;
    const doubtedAt = leapt
      ? now
      : earlierDoubt !== null && Math.abs(now - earlierDoubt) < DAY_MS
        ? earlierDoubt
        : null;
    if (leapt)
      logs.write(
        NODE_NAME,
        "info",
        `the clock last read ${isoTime(last.seen)}, so nothing is dropped for its age until tomorrow`,
      );
    database.sql("INSERT OR REPLACE INTO clock_watch VALUES (1, ?, ?)").run(now, doubtedAt);
    return doubtedAt === null;
  }
}
