/**
 * JUnit XML. A general parser cannot be stored between ticks, and refuses the control characters and
 * cut-off endings that real reports have. This reads only the few tags that matter.
 */
import { addToMessage, type Case, MAX_MESSAGE_CHARS, MAX_NAME_CHARS } from "./case.ts";

export interface JunitState {
  kind: "junit";
  /** An unfinished tag, or what may be the start of `until`. */
  carry: string;
  /** What ends the CDATA or comment that is open. */
  until?: string;
  /** Of a tag too long to carry: the quote that is open, or "" between its attributes. */
  quote?: string;
  suite: string;
  open?: Case & { skipped?: boolean };
  inFailure?: boolean;
}

const MAX_TAG_CHARS = 4000;
const SECTIONS = [
  ["<![CDATA[", "]]>"],
  ["<!--", "-->"],
] as const;
const ENTITIES: Record<string, string> = { lt: "<", gt: ">", amp: "&", quot: '"', apos: "'" };

export function readJunit(piece: string, state: JunitState): Case[] {
  const cases: Case[] = [];
  const head = state.quote === undefined ? "" : state.carry;
  const text = state.quote === undefined ? state.carry + piece : piece;
  const say = (from: number, to: number, isRaw: boolean): void => {
    if (!state.inFailure || !state.open || state.open.message.length >= MAX_MESSAGE_CHARS) return;
    const said = text.slice(from, Math.min(to, from + MAX_MESSAGE_CHARS));
    addToMessage(state.open, isRaw ? said : unescaped(said));
  };
  /** Where the tag ends, or -1 when it goes on in the next piece. */
  const readTag = (start: number, before: string): number => {
    const end = tagEnd(text, start, state);
    const tag = (before + text.slice(start, end < 0 ? undefined : end)).slice(0, MAX_TAG_CHARS);
    if (end < 0) state.carry = tag;
    else onTag(tag, text[end - 2] === "/" || (end === 1 && before.endsWith("/")), state, cases);
    return end;
  };

  state.carry = "";
  for (let at = head ? readTag(0, head) : 0; at >= 0 && at < text.length;) {
    const next = text.indexOf(state.until ?? "<", at);
    if (state.until) {
      const end = next < 0 ? Math.max(at, text.length - 2) : next;
      if (state.until === "]]>") say(at, end, true);
      if (next < 0) state.carry = text.slice(end);
      else state.until = undefined;
      at = next < 0 ? -1 : next + 3;
      continue;
    }
    say(at, next < 0 ? text.length : next, false);
    if (next < 0) break;
    if (text.length - next < SECTIONS[0][0].length && !text.includes(">", next)) {
      state.carry = text.slice(next);
      break;
    }
    const section = text[next + 1] === "!" && SECTIONS.find(([opening]) => text.startsWith(opening, next));
    if (section) state.until = section[1];
    at = section ? next + section[0].length : readTag(next, "");
  }
  return cases;
}

/** Just after the `>` that is outside any quotes. */
function tagEnd(text: string, start: number, state: JunitState): number {
  let quote = state.quote ?? "";
  for (let at = start; ;) {
    if (quote) {
      at = text.indexOf(quote, at) + 1;
      if (at === 0) break;
    }
    const marks = /["'>]/g;
    marks.lastIndex = at;
    quote = marks.exec(text)?.[0] ?? "";
    if (!quote) break;
    at = marks.lastIndex;
    if (quote !== ">") continue;
    state.quote = undefined;
    return at;
  }
  state.quote = quote;
  return -1;
}

function onTag(tag: string, isEmpty: boolean, state: JunitState, cases: Case[]): void {
  const [, slash, name] = /^<(\/?)(?:[\w.-]+:)?([\w-]+)/.exec(tag) ?? [];
  if (name === "testsuite" && !slash) state.suite = attribute(tag, "name").slice(0, MAX_NAME_CHARS);
  if (name === "testcase" && !slash) {
    const [group, own] = [attribute(tag, "classname") || state.suite, attribute(tag, "name")];
    const full = !group || own.startsWith(group) ? own : `${group} › ${own}`;
    state.open = { name: full.trim().slice(0, MAX_NAME_CHARS), outcome: "passed", message: "" };
  }
  const { open } = state;
  if (!open) return;
  if (name === "testcase" && (slash || isEmpty)) {
    if (!open.skipped || open.outcome === "failed") cases.push(open);
    [state.open, state.inFailure] = [undefined, false];
  } else if (name === "failure" || name === "error") {
    open.outcome = "failed";
    state.inFailure = !slash && !isEmpty;
    if (!slash) addToMessage(open, `${attribute(tag, "message")}\n`);
  } else if (name === "skipped") {
    open.skipped = true;
  } else if (name && /^(flaky|rerun)(Failure|Error)$/.test(name) && open.outcome === "passed") {
    open.outcome = "flaky";
  }
}

function attribute(tag: string, name: string): string {
  for (let at = tag.indexOf(name); at > 0; at = tag.indexOf(name, at + 1)) {
    const opening = /^\s*=\s*(["'])/.exec(tag.slice(at + name.length, at + name.length + 8));
    if (!opening || tag.charAt(at - 1) > " ") continue;
    const start = at + name.length + opening[0].length;
    const end = tag.indexOf(opening[1] ?? "", start);
    return unescaped(tag.slice(start, end < 0 ? undefined : end));
  }
  return "";
}

function unescaped(text: string): string {
  if (!text.includes("&")) return text;
  return text.replace(
    /&(?:#(x[\da-fA-F]{1,5}|\d{1,6})|(lt|gt|amp|quot|apos));/g,
    (whole, code?: string, name?: string) =>
      code ? String.fromCodePoint(Number(`0${code}`)) : (ENTITIES[name ?? ""] ?? whole),
  );
}
