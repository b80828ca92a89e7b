import { STORAGE_LIMITS } from "../../base/limits/storage.ts";
import type { Statement } from "./format.ts";
import type { Receipts } from "./receipts.ts";

interface Fold {
  first: Statement;
  count: number;
  /** Not all of them had the first's target. */
  mixed: boolean;
}

/** One agent's refusals in one window of time. */
interface Window {
  written: number;
  /** The refusals that have a receipt, each with its tick. */
  seen: Set<string>;
  folds: Map<string, Fold>;
  timer: NodeJS.Timeout;
}

/**
 * Writes the receipts of refused calls, which cost an agent nothing to make. In a tick, the first of
 * each gets its own at once, and its repeats share one with a `count`. Past a number in a minute, all do.
 */
export class Refusals {
  readonly #windows = new Map<string, Window>();

  constructor(private readonly receipts: Receipts) {}

  record(agent: string, statement: Statement): void {
    const window = this.#windowOf(agent);
    const kind = `${statement.action} ${statement.error?.code}`;
    const exact = `${kind} ${statement.trace_id} ${statement.target}`;
    const hasRoom = window.written < STORAGE_LIMITS.maxRefusalReceipts;
    if (hasRoom && !window.seen.has(exact)) {
      this.receipts.append(agent, statement);
      window.written++;
      window.seen.add(exact);
      return;
    }
    const key = window.seen.has(exact) ? exact : kind;
    const fold = window.folds.get(key) ?? { first: statement, count: 0, mixed: false };
    window.folds.set(key, fold);
    fold.count++;
    fold.mixed ||= fold.first.target !== statement.target;
  }

  /** At a tick's end, which writes its repeats unless the agent has had its number. */
  settle(agent: string): void {
    const window = this.#windows.get(agent);
    if (window && window.written < STORAGE_LIMITS.maxRefusalReceipts) this.#flush(agent, window);
  }

  close(): void {
    for (const agent of this.#windows.keys()) this.#end(agent);
  }

  #windowOf(agent: string): Window {
    let window = this.#windows.get(agent);
    if (window) return window;
    const timer = setTimeout(() => this.#end(agent), STORAGE_LIMITS.refusalWindowMs).unref();
    window = { written: 0, seen: new Set(), folds: new Map(), timer };
    this.#windows.set(agent, window);
    return window;
  }

  #end(agent: string): void {
    const window = this.#windows.get(agent);
    if (!window) return;
    clearTimeout(window.timer);
    this.#flush(agent, window);
    this.#windows.delete(agent);
  }

  #flush(agent: string, window: Window): void {
    for (const [key, { first, count, mixed }] of window.folds) {
      const facts = { ...first.facts, count, mixed_targets: mixed || undefined };
      try {
        this.receipts.append(agent, { ...first, facts });
      } catch {
        // The disk is full, which the next call reports. Nothing was done, so only a count can be lost.
        return;
      }
      window.written++;
      window.folds.delete(key);
    }
  }
}
