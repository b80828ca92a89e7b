import { isDeepStrictEqual } from "node:util";
import { digest } from "../../base/common/hash.ts";
import { isObject, type Json } from "../../base/common/json.ts";
import { REDACTED } from "../../base/common/redactor.ts";
import type { TraceCall } from "./trace-reader.ts";

export type CallMade = { name: string; args: Json };

/** One line of a comparison. A side is null where it made no call. */
export type Comparison = { same: boolean; recorded: CallMade | null; replayed: CallMade | null };

/** Inputs that another build may read more or less often without behaving differently. */
const INCIDENTAL = new Set([
  "wasi.wall-clock",
  "wasi.monotonic-clock",
  "wasi.environment",
  "host.random-bytes",
  "tick.fuel-left",
  "tick.job",
]);

/** Answers one tick's calls from its trace, and notes where they part from it. */
export class Script {
  readonly lines: Comparison[] = [];
  readonly #due: TraceCall[];
  readonly #incidental = new Map<string, TraceCall[]>();

  /** With `lastInputs`, which later ticks share, incidental inputs are served out of turn and not compared. */
  constructor(
    calls: TraceCall[],
    private readonly lastInputs?: Map<string, TraceCall>,
  ) {
    const own = calls.filter(({ depth }) => depth === 0).reverse();
    this.#due = own.filter((call) => !this.#isIncidental(call));
    for (const call of own.filter((one) => this.#isIncidental(one))) {
      const queue = this.#incidental.get(keyOf(call)) ?? [];
      this.#incidental.set(keyOf(call), queue);
      queue.push(call);
    }
  }

  get finished(): boolean {
    return this.#due.length === 0;
  }

  /** The recorded call whose reply the guest gets. Undefined when it has left the script. */
  answer(call: CallMade): TraceCall | undefined {
    if (this.#isIncidental(call)) {
      const input = this.#incidental.get(keyOf(call))?.pop() ?? this.lastInputs?.get(keyOf(call));
      if (input) this.lastInputs?.set(keyOf(call), input);
      if (input) return input;
    }
    const due = this.#due.pop();
    const same = due?.name === call.name && sameValue(due.args, call.args);
    this.#note(same, due ? made(due) : null, call);
    return same ? due : undefined;
  }

  /** Compares how the tick ended, after any call that was still due. */
  end(recorded: CallMade, replayed: CallMade): void {
    const due = this.#due.pop();
    const same = !due && recorded.name === replayed.name && sameValue(recorded.args, replayed.args);
    this.#note(same, due ? made(due) : recorded, replayed);
  }

  /** Where the two agree, both show the record's form, which has no secret in it. */
  #note(same: boolean, recorded: CallMade | null, replayed: CallMade): void {
    this.lines.push({ same, recorded, replayed: same ? recorded : replayed });
  }

  #isIncidental({ name }: CallMade): boolean {
    return this.lastInputs !== undefined && INCIDENTAL.has(name);
  }
}

const made = ({ name, args }: CallMade): CallMade => ({ name, args });
const keyOf = ({ name, args }: CallMade): string => name + JSON.stringify(args);

/** Where a secret was removed from the record, anything matches. A refused call may have left only a hash. */
function sameValue(recorded: unknown, replayed: unknown): boolean {
  if (isDeepStrictEqual(recorded, replayed)) return true;
  if (isObject(recorded) && "$digest" in recorded)
    return recorded.$digest === digest(JSON.stringify(replayed));
  if (typeof recorded === "string" && typeof replayed === "string") return sameText(recorded, replayed);
  if (Array.isArray(recorded) && Array.isArray(replayed))
    return (
      recorded.length === replayed.length && recorded.every((item, index) => sameValue(item, replayed[index]))
    );
  if (!isObject(recorded) || !isObject(replayed)) return false;
  if (typeof recorded.$bytes === "string" && typeof replayed.$bytes === "string")
    return sameText(atob(recorded.$bytes), atob(replayed.$bytes));
  return sameValue(Object.entries(recorded), Object.entries(replayed));
}

function sameText(recorded: string, replayed: string): boolean {
  const [first = "", ...rest] = recorded.split(REDACTED);
  const last = rest.pop();
  if (last === undefined || !replayed.startsWith(first) || !replayed.endsWith(last)) return false;
  let at = first.length;
  for (const part of rest) {
    const found = replayed.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return at <= replayed.length - last.length;
}
