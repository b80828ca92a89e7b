import { AkshiError, type Context, type Finding } from "akshi-sdk";
import { Patterns, type Pattern } from "./patterns.ts";

/** What a pattern's finding says. It is larger than the pattern, so it is loaded only when needed. */
export interface Description {
  title: string;
  /** The first line, or the first that came with a stack trace. */
  example: string;
  traced: boolean;
  /** The first few files in which it occurred. */
  sources: string[];
  line: number;
  explanation?: string;
  route?: string;
}

const FORMAT = 1;
const MAX_CACHED_DESCRIPTIONS = 200;

/** The known patterns and their descriptions, kept in checkpoints so that they commit with the findings. */
export class Catalog {
  readonly patterns: Patterns;
  readonly #descriptions = new Map<string, Description>();
  readonly #edited = new Set<string>();

  constructor(private readonly ctx: Pick<Context, "checkpoints">) {
    const stored = [...ctx.checkpoints("pattern:")].map(([key, value]): Pattern => {
      const [level, template, day, asked] = unpack<[Pattern["level"], string, number, boolean]>(value);
      return { id: key.slice("pattern:".length), level, template, day, asked };
    });
    this.patterns = new Patterns(stored);
  }

  description({ id }: Pattern): Description | undefined {
    const cached = this.#descriptions.get(id);
    if (cached) return cached;
    const stored = this.ctx.checkpoints(`text:${id}`).get(`text:${id}`);
    if (stored !== undefined) this.#descriptions.set(id, unpack(stored));
    return this.#descriptions.get(id);
  }

  describe({ id }: Pattern, description: Description): void {
    this.#descriptions.set(id, description);
    this.#edited.add(id);
  }

  /** `count` is what to add to it. `first` is where the first of those lines stands. */
  finding(pattern: Pattern, count: number, first?: { source: string; line: number }): Finding {
    const about = this.description(pattern);
    const others = about?.sources.slice(1).join(", ");
    return {
      key: pattern.id,
      severity: pattern.level,
      title: about?.title ?? "Unnamed pattern",
      detail: [about?.explanation, about?.example, others && `Also in ${others}`]
        .filter(Boolean)
        .join("\n\n"),
      source: first?.source ?? about?.sources[0],
      line: first?.line ?? about?.line,
      count,
      classifiedBy: about?.route ?? "rules",
      attributes: { pattern: pattern.template },
    };
  }

  /** The checkpoints that store what changed since the last call. */
  takeChanges(): Record<string, string | null> {
    const changes: Record<string, string | null> = {};
    for (const id of this.#edited) changes[`text:${id}`] = pack(this.#descriptions.get(id));
    for (const [id, pattern] of this.patterns.changed) {
      changes[`pattern:${id}`] =
        pattern && pack([pattern.level, pattern.template, pattern.day, pattern.asked]);
      if (!pattern) changes[`text:${id}`] = null;
    }
    this.#edited.clear();
    this.patterns.changed.clear();
    if (this.#descriptions.size > MAX_CACHED_DESCRIPTIONS) this.#descriptions.clear();
    return changes;
  }
}

function pack(value: unknown): string {
  return JSON.stringify([FORMAT, value]);
}

function unpack<T>(text: string): T {
  const [format, value] = JSON.parse(text) as [number, T];
  if (format !== FORMAT)
    throw new AkshiError("storage_error", "a newer release wrote the log monitor's patterns");
  return value;
}
