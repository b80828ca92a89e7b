import { existsSync, type FSWatcher, watch } from "node:fs";
import { dirname, join, sep } from "node:path";
import { BUILD_LIMITS } from "../../../base/limits/build.ts";

/** Calls back when files have changed and settled. It watches their folders, as editors save by renaming. */
export class FileWatch {
  #watchers: FSWatcher[] = [];
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly onChange: () => void) {}

  /** From now on: these files, and any in their folders that `alike` matches. Returns the folders left out. */
  follow(files: string[], alike?: RegExp): string[] {
    if (this.#closed) return [];
    const old = this.#watchers;
    const folders = [...new Set(files.map(nearestFolder))];
    const leftOut = folders.splice(BUILD_LIMITS.maxWatchedFolders);
    this.#watchers = folders.map((folder) =>
      watch(folder, (_event, name) => {
        const path = join(folder, name ?? "");
        if (!alike?.test(path) && !files.some((file) => (file + sep).startsWith(path + sep))) return;
        clearTimeout(this.#timer);
        this.#timer = setTimeout(this.onChange, BUILD_LIMITS.settleMs);
      }).on("error", () => undefined),
    );
    for (const watcher of old) watcher.close();
    return leftOut;
  }

  close(): void {
    this.follow([]);
    this.#closed = true;
    clearTimeout(this.#timer);
  }
}

function nearestFolder(path: string): string {
  const folder = dirname(path);
  return existsSync(folder) ? folder : nearestFolder(folder);
}
