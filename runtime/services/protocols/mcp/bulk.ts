/** Each walk over a result of many values holds the node's thread, so such members stay text until they have left it. */
import { countValues, type JsonObject } from "../../../base/common/json.ts";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";

/** Members of a result, as JSON text that nothing has checked yet. */
export type Bulk = Record<string, string>;

const CARRIED = new Set(["content", "structuredContent", "contents", "messages", "resources"]);
const MAX_MEMBERS = 64;
const [QUOTE, BACKSLASH, COMMA, OPEN, CLOSE, OPEN_LIST, CLOSE_LIST] = [...'"\\,{}[]'].map((mark) =>
  mark.charCodeAt(0),
);

/** Each `"name": value` of an object's text, or none if it is no small object. */
function membersOf(text: string): string[] {
  const members: string[] = [];
  let [depth, start, quoted] = [0, 1, false];
  for (let at = 0; text.startsWith("{") && at < text.length && members.length < MAX_MEMBERS; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) quoted = !quoted;
    else if (code === BACKSLASH) at++;
    else if (quoted) continue;
    else if (code === OPEN || code === OPEN_LIST) depth++;
    else if (code === CLOSE || code === CLOSE_LIST) depth--;
    if (depth > 0 && (quoted || depth > 1 || code !== COMMA)) continue;
    members.push(text.slice(start, at).trim());
    start = at + 1;
    if (depth === 0) return start === text.length ? members : [];
  }
  return [];
}

function split(member: string): [name: string, value: string] {
  const [start = "", name = ""] = /^"(\w+)"\s*:\s*/.exec(member) ?? [];
  return [name, member.slice(start.length)];
}

/** A message's text without the large members of its result, and those members. */
export function withoutBulk(line: string): [rest: string, bulk?: Bulk] {
  const isLarge = (text: string): boolean =>
    text.length > PROTOCOL_LIMITS.maxReadValues && countValues(text) > PROTOCOL_LIMITS.maxReadValues;
  if (!isLarge(line)) return [line];
  const bulk: Bulk = {};
  const rest = membersOf(line).map((member) => {
    const [name, result] = split(member);
    const inner = name === "result" ? membersOf(result) : [];
    const kept = inner.filter((one) => {
      const [key, value] = split(one);
      return !(CARRIED.has(key) && isLarge(value) && (bulk[key] = value));
    });
    return kept.length < inner.length ? `"result":{${kept.join()}}` : member;
  });
  return Object.keys(bulk).length > 0 ? [`{${rest.join()}}`, bulk] : [line];
}

/** One member of a result as JSON text, if it has that member. */
export function memberText(
  { result, bulk }: { result: JsonObject; bulk?: Bulk },
  name: string,
): string | undefined {
  return bulk?.[name] ?? JSON.stringify(result[name]);
}
