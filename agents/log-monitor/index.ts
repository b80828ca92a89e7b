import { AkshiError, Follower, type Agent, type Context } from "akshi-sdk";
import { Catalog } from "./catalog.ts";
import { Explainer } from "./explain.ts";
import { triage, type FileState } from "./triage.ts";

// Batches are sized for ordinary lines, and cut short if theirs prove dearer, so no file exhausts a tick.
const USUAL_FUEL_PER_LINE = 120_000;
const USUAL_FUEL_PER_BYTE = 800;
const WORST_FUEL_PER_CHAR = 8000;
const MAX_BATCH = { lines: 2000, bytes: 262_144 };
/** Shares of a tick's fuel: no batch starts below the first, and the second is kept for committing. */
const RESERVE = { start: 0.6, commit: 0.25 };
/** Without a fuel limit, it is the deadline that a tick must keep. */
const MAX_TICK_MS = 500;

/** Tails log files, and reports one finding for each pattern of warning or above. */
export default class LogMonitor implements Agent {
  #follower: Follower<FileState> | undefined;
  #catalog: Catalog | undefined;
  readonly #explainer = new Explainer();

  tick(ctx: Context): void {
    // If this tick fails, the catalog may be ahead of what was stored, and is loaded afresh.
    const catalog = this.#catalog ?? new Catalog(ctx);
    this.#catalog = undefined;
    const caughtUp = this.#read(ctx, catalog);
    if (caughtUp) this.#explainer.run(ctx, catalog);
    this.#catalog = catalog;
  }

  #read(ctx: Context, catalog: Catalog): boolean {
    const { workspace_dir: directory, file_pattern: pattern = "*.log" } = ctx.job();
    if (!directory)
      throw new AkshiError("invalid_config", "set workspace_dir to the folder that holds the logs");
    this.#follower ??= new Follower(directory, pattern);

    const endMs = Date.now() + MAX_TICK_MS;
    const budget = ctx.fuelLeft();
    let [started, caughtUp] = [false, true];
    const size = () => {
      const fuel = ctx.fuelLeft();
      caughtUp = !started || (fuel >= budget * RESERVE.start && Date.now() < endMs);
      started = true;
      const maxLines = Math.min(MAX_BATCH.lines, fuel / 2 / USUAL_FUEL_PER_LINE);
      return caughtUp
        ? { maxLines, maxBytes: Math.min(MAX_BATCH.bytes, fuel / 2 / USUAL_FUEL_PER_BYTE) }
        : undefined;
    };
    const affordable = (): number =>
      budget === Infinity ? budget : (ctx.fuelLeft() - budget * RESERVE.commit) / WORST_FUEL_PER_CHAR;

    for (const batch of this.#follower.batches({ size })) triage(batch, catalog, affordable);
    return caughtUp;
  }
}
