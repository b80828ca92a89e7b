import { clip } from "../../base/common/strings.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";

/** Counts and logs what the mesh refuses, without letting a stranger fill the log. */
export class Refusals {
  count = 0;
  readonly #logged = new Set<string>();
  #minuteEndsAt = 0;

  constructor(private readonly warn: (message: string) => void) {}

  note(what: string, why: string): void {
    this.count++;
    if (performance.now() >= this.#minuteEndsAt) {
      this.#logged.clear();
      this.#minuteEndsAt = performance.now() + 60_000;
    }
    const message = clip(`mesh: refused ${what}: ${why}`, 1000);
    if (this.#logged.has(message) || this.#logged.size >= MESH_LIMITS.maxRefusalsLoggedPerMinute) return;
    this.#logged.add(message);
    this.warn(message);
  }
}
