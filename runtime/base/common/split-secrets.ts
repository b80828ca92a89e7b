import { REDACTED, type Redactor } from "./redactor.ts";

/** A stretch of one message. */
interface Piece {
  message: number;
  start: number;
  end: number;
}

/** The value of a JSON member, as a model's stream sends its text. */
const MEMBER = /"(\w{1,64})"\s?:\s?"([^"\\]*(?:\\.[^"\\]*){0,4096})"/g;

/**
 * Removes each secret that runs from one message into the next: in their plain text, or in the
 * values of one JSON key. A secret inside one message is left for `Redactor.text`.
 */
export function removeAcross(redactor: Redactor, messages: readonly string[]): string[] {
  const clean = [...messages];
  const cuts = threadsOf(messages).flatMap((pieces) => cutsIn(redactor, messages, pieces));
  let last: Piece | undefined;
  for (const cut of cuts.sort((a, b) => a.message - b.message || b.start - a.start)) {
    const text = clean[cut.message] ?? "";
    const end = last?.message === cut.message ? Math.min(cut.end, last.start) : cut.end;
    if (end > cut.start) clean[cut.message] = text.slice(0, cut.start) + REDACTED + text.slice(end);
    last = cut;
  }
  return clean;
}

/** The first message in which `minChars` or more of a secret begin that a later one might finish, or their count. */
export function firstUnfinished(redactor: Redactor, messages: readonly string[], minChars: number): number {
  const firsts = threadsOf(messages).map((pieces) => {
    const joined = textOf(messages, pieces);
    let left = joined.length - redactor.unfinishedAt(joined);
    const first = left >= minChars && pieces.findLast(({ start, end }) => (left -= end - start) <= 0);
    return first ? first.message : messages.length;
  });
  return firsts.reduce((a, b) => Math.min(a, b), messages.length);
}

/** The stretches that a reader might join. */
function threadsOf(messages: readonly string[]): Piece[][] {
  const threads = new Map<string, Piece[]>();
  const add = (thread: string, piece: Piece): void => {
    const pieces = threads.get(thread);
    if (pieces) pieces.push(piece);
    else threads.set(thread, [piece]);
  };
  messages.forEach((text, message) => {
    const start = /^data: ?/.exec(text)?.[0].length ?? 0;
    const end = text.length - (text.endsWith("\r\n") ? 2 : text.endsWith("\n") ? 1 : 0);
    if (!/^(event|id): /.test(text)) add("", { message, start, end });
    for (const { index, 0: all, 1: key = "", 2: value = "" } of text.matchAll(MEMBER))
      add(key, { message, start: index + all.length - 1 - value.length, end: index + all.length - 1 });
  });
  return [...threads.values()];
}

function textOf(messages: readonly string[], pieces: Piece[]): string {
  return pieces.map(({ message, start, end }) => messages[message]?.slice(start, end)).join("");
}

function cutsIn(redactor: Redactor, messages: readonly string[], pieces: Piece[]): Piece[] {
  if (pieces.length < 2) return [];
  const joined = textOf(messages, pieces);
  const cuts: Piece[] = [];
  let [first, offset] = [0, 0];
  const length = (piece: Piece | undefined): number => (piece ? piece.end - piece.start : Infinity);
  for (const [from, to] of redactor.find(joined).sort((a, b) => a[0] - b[0])) {
    while (offset + length(pieces[first]) <= from) offset += length(pieces[first++]);
    if (to <= offset + length(pieces[first])) continue;
    redactor.removed++;
    for (let [index, at] = [first, offset]; at < to; at += length(pieces[index++])) {
      const { message, start, end } = pieces[index] as Piece;
      cuts.push({ message, start: start + Math.max(0, from - at), end: Math.min(end, start + to - at) });
    }
  }
  return cuts;
}
