/** An action as a person is shown it. An agent writes it, and may pad it to push the telling part out of view. */
import type { Sliced } from "../../base/common/slices.ts";
import { grouped } from "../../base/common/strings.ts";
import { APPROVAL_LIMITS } from "../../base/limits/broker.ts";

/** Spaces, controls, characters that draw nothing, and the halves of Unicode's tag characters. */
const BLANKS =
  // eslint-disable-next-line no-control-regex, no-misleading-character-class
  /[\s\0-\x1f\x7f-\x9f\xad\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u200b-\u200f\u202a-\u202e\u2060-\u206f\u2800\u3164\ufe00-\ufe0f\uffa0]{4,}|(?:\udb40[\udc00-\uddef]){4,}/g;
const MAX_BLANKS = 80;
const MAX_BLANK_LINES = 4;
/** A text of up to `MAX_PERIOD` characters that fills `PROBE` or more by repeating is padding. */
const PROBE = 256;
const MAX_PERIOD = 64;

/** The same text, with each run of padding replaced by a count. Nothing else is lost. */
export function* collapsePadding(text: string): Sliced<string> {
  const kept: string[] = [];
  let from = 0;
  for (const { index, 0: run } of text.matchAll(BLANKS)) {
    const lines = run.slice(0, MAX_BLANKS).split(/\r\n|[\n\r\v\f\u2028\u2029]/).length;
    if (run.length > MAX_BLANKS || lines > MAX_BLANK_LINES) {
      kept.push(text.slice(from, index), ` [${grouped(run.length)} blank characters] `);
      from = index + run.length;
    }
    yield;
  }
  return yield* collapseRepeats(kept.join("") + text.slice(from));
}

function* collapseRepeats(text: string): Sliced<string> {
  const kept: string[] = [];
  let from = 0;
  for (let at = 0; at + PROBE <= text.length; at += PROBE) {
    const period = periodAt(text, at);
    yield;
    if (period === 0) continue;
    let [start, end] = [at, at + PROBE];
    while (start > from && text[start - 1] === text[start - 1 + period]) start--;
    while (text.startsWith(text.slice(end - period, end - period + PROBE), end)) {
      end += PROBE;
      yield;
    }
    while (end < text.length && text[end] === text[end - period]) end++;
    const times = Math.floor((end - start) / period);
    kept.push(
      text.slice(from, start),
      `[${JSON.stringify(text.slice(start, start + period))} ${grouped(times)} times]`,
    );
    from = start + times * period;
    at = from - PROBE;
  }
  return kept.join("") + text.slice(from);
}

function periodAt(text: string, at: number): number {
  const probe = text.slice(at, at + PROBE);
  const period = probe.indexOf(probe.slice(0, MAX_PERIOD), 1);
  return period > 0 && period <= MAX_PERIOD && probe.startsWith(probe.slice(period)) ? period : 0;
}

/** Both ends of a text that is too long to show, and how much lies between them. */
export function bothEnds(text: string, id: string): { detail: string; hiddenChars: number } {
  const half = APPROVAL_LIMITS.maxDetailChars / 2;
  const hiddenChars = Math.max(0, text.length - 2 * half);
  if (hiddenChars === 0) return { detail: text, hiddenChars };
  const mark = `[${grouped(hiddenChars)} more characters are not shown: akshi approvals show ${id} --full]`;
  return { detail: `${text.slice(0, half)}\n${mark}\n${text.slice(-half)}`, hiddenChars };
}
