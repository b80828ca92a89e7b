import { type BigIntStats, lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { attempt, identityOf } from "./real-path.ts";

const SEARCH_LIFE_MS = 60_000;

const look = (path: string): BigIntStats | undefined => attempt(() => lstatSync(path, { bigint: true }));

/** Finds whether a file is a second name for one in a closed place. */
export class HardLinks {
  readonly #searches = new Map<string, { at: number; linked: Set<string>; asked: Set<string> }>();

  finder(roots: readonly string[]): (path: string) => boolean {
    let places: { root: string; found: BigIntStats | undefined }[] | undefined;
    return (path) => {
      const stats = look(path);
      if (!stats?.isFile() || stats.nlink === 1n) return false;
      const identity = identityOf(stats);
      places ??= [...new Set(roots)].map((root) => ({ root, found: look(root) }));
      return places.some(({ root, found }) => {
        if (!found?.isDirectory()) return found !== undefined && identityOf(found) === identity;
        return this.#linkedFilesIn(root, stats.ctimeMs, identity).has(identity);
      });
    };
  }

  /**
   * The files in a folder that have several names. Searching is slow, so a recent search stands, but
   * not for a file that is new to it and changed since: making a link is such a change.
   */
  #linkedFilesIn(folder: string, changedMs: bigint, identity: string): Set<string> {
    const now = Date.now();
    let search = this.#searches.get(folder);
    if (search && now - search.at > SEARCH_LIFE_MS) search = undefined;
    // File times are coarser than the clock, hence the margin.
    if (!search || (!search.asked.has(identity) && changedMs >= search.at - 2000)) {
      search = { at: now, linked: new Set(searchLinked(folder)), asked: new Set(search?.asked) };
      this.#searches.set(folder, search);
    }
    search.asked.add(identity);
    return search.linked;
  }
}

function* searchLinked(folder: string): Generator<string> {
  for (const name of attempt(() => readdirSync(folder)) ?? []) {
    const stats = look(join(folder, name));
    if (stats?.isDirectory()) yield* searchLinked(join(folder, name));
    else if (stats && stats.nlink > 1n) yield identityOf(stats);
  }
}
