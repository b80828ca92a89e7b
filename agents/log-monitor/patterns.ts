import type { Level } from "./levels.ts";
import { ANY, distance, tokenize } from "./template.ts";

export interface Pattern {
  /** Fixed by the first line, however the template widens later. */
  id: string;
  level: Level;
  template: string;
  /** The day, counted from the epoch, on which it last occurred. */
  day: number;
  /** Whether a model has been asked about it. */
  asked: boolean;
}

/** Past this many patterns that are all in use, further ones share one finding for each severity. */
export const MAX_PATTERNS = 1000;
export const OVERFLOW = "Other messages, too varied to group";
/** How many patterns a new line is compared with, which bounds the fuel that it takes. */
const MAX_CANDIDATES = 16;
const MAX_REMEMBERED = 5000;

/** Groups messages. Like Drain, it compares those of one length, and widens a template where they differ. */
export class Patterns {
  readonly all = new Map<string, Pattern>();
  /** What to store: the patterns that changed, and null for those that were forgotten. */
  readonly changed = new Map<string, Pattern | null>();
  readonly #shelves = new Map<string, Pattern[]>();
  readonly #exact = new Map<string, Pattern>();
  #unused: Pattern[] = [];
  #sweptOnDay = 0;

  constructor(stored: Iterable<Pattern> = []) {
    for (const pattern of stored) this.#shelve(pattern);
  }

  match(level: Level, text: string, day: number): Pattern {
    const tokens = tokenize(text);
    const key = `${level} ${tokens.join(" ")}`;
    let pattern = this.#exact.get(key);
    if (!pattern) {
      pattern = this.#nearest(level, tokens) ?? this.#add(level, tokens.join(" "), day);
      if (this.#exact.size >= MAX_REMEMBERED) this.#exact.clear();
      this.#exact.set(key, pattern);
    }
    if (pattern.day !== day) this.changed.set(pattern.id, Object.assign(pattern, { day }));
    return pattern;
  }

  #nearest(level: Level, tokens: string[]): Pattern | undefined {
    let [best, least]: [Pattern | undefined, number] = [undefined, Infinity];
    const near = shelvesOf(level, tokens).flatMap((name) => this.#shelves.get(name) ?? []);
    for (const pattern of new Set(near)) {
      if (this.all.get(pattern.id) !== pattern) continue;
      const apart = distance(pattern.template.split(" "), tokens) ?? Infinity;
      if (apart < least) [best, least] = [pattern, apart];
    }
    if (!best) return undefined;
    const widened = best.template.split(" ").map((token, index) => (token === tokens[index] ? token : ANY));
    if (widened.join(" ") !== best.template) {
      this.changed.set(best.id, Object.assign(best, { template: widened.join(" ") }));
    }
    return best;
  }

  #add(level: Level, wanted: string, day: number): Pattern {
    if (this.all.size >= MAX_PATTERNS) this.#forgetUnused(day);
    const template = this.all.size < MAX_PATTERNS ? wanted : OVERFLOW;
    const id = hash(`${level} ${template}`);
    const known = this.all.get(id);
    if (known) return known;
    const pattern = { id, level, template, day, asked: template === OVERFLOW };
    this.#shelve(pattern);
    this.changed.set(id, pattern);
    return pattern;
  }

  /** Makes room one pattern at a time, so that a report can hold the deletions. */
  #forgetUnused(day: number): void {
    if (this.#sweptOnDay !== day) this.#unused = [...this.all.values()].filter((one) => one.day < day - 1);
    this.#sweptOnDay = day;
    for (let pattern; this.all.size >= MAX_PATTERNS && (pattern = this.#unused.pop());) {
      if (pattern.day === day) continue;
      this.all.delete(pattern.id);
      this.changed.set(pattern.id, null);
      this.#exact.clear();
    }
  }

  #shelve(pattern: Pattern): void {
    this.all.set(pattern.id, pattern);
    for (const name of shelvesOf(pattern.level, pattern.template.split(" "))) {
      const shelf = this.#shelves.get(name) ?? [];
      if (shelf.push(pattern) > MAX_CANDIDATES) shelf.shift();
      this.#shelves.set(name, shelf);
    }
  }
}

/** Similar messages share their first word or their last. */
function shelvesOf(level: Level, tokens: string[]): string[] {
  return [`${level} ${tokens.length} ^${tokens[0]}`, `${level} ${tokens.length} $${tokens.at(-1)}`];
}

/** Not cryptographic: it only has to tell patterns apart. */
function hash(text: string): string {
  let [a, b] = [0x811c9dc5, 0x1234567];
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    a = Math.imul(a ^ code, 0x01000193);
    b = Math.imul(b ^ code, 0x5bd1e995) ^ (b >>> 15);
  }
  return (a >>> 0).toString(36).padStart(7, "0") + (b >>> 0).toString(36).padStart(7, "0");
}
