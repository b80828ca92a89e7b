import { clip, type Context } from "akshi-sdk";

export interface Page {
  /** Where it came from, after any redirects. */
  url: string;
  title: string;
  text: string;
}

const MAX_HTML_CHARS = 400_000;
const MAX_TEXT_CHARS = 8000;
const MAX_TAGS = 10_000;
const HIDDEN = /^(script|style|noscript|template|svg|nav|footer|title)$/;
const INLINE = /^(a|b|i|em|strong|span|code|sub|sup|mark|abbr)$/;
const ENTITIES = new Map(
  Object.entries({
    amp: "&",
    lt: "<",
    gt: ">",
    quot: '"',
    apos: "'",
    nbsp: " ",
    ndash: "–",
    mdash: "—",
    rsquo: "’",
  }),
);

/** Throws, with the reason, for a page that gives nothing to read. */
export function fetchPage(ctx: Context, address: string): Page {
  const { ok, status, url, headers, body, body_encoding } = ctx.httpFetch(address, {
    headers: { accept: "text/html, text/plain;q=0.9, */*;q=0.1" },
  });
  if (!ok) throw new Error(`the status was ${status}`);
  const type = headers["content-type"] ?? "text/html";
  if (body_encoding || !/^text\/|json|xml/i.test(type)) throw new Error(`${type} is not text`);
  const start = body.slice(0, MAX_HTML_CHARS);
  const { title, text } = /html/i.test(type) ? readHtml(start) : { title: "", text: tidy(start) };
  if (!text) throw new Error("it has no text");
  return { url, title: clip(title, 200), text };
}

function tidy(text: string): string {
  return clip(
    text
      .slice(0, 2 * MAX_TEXT_CHARS)
      .replace(/\s+/g, " ")
      .trim(),
    MAX_TEXT_CHARS,
  );
}

function decode(text: string): string {
  return text
    .slice(0, 2 * MAX_TEXT_CHARS)
    .replace(/&(#x[\da-f]{1,5}|#\d{1,6}|[a-z]{2,6});/gi, (all, name: string) =>
      name.startsWith("#") ? String.fromCodePoint(Number(`0${name.slice(1)}`)) : (ENTITIES.get(name) ?? all),
    );
}

/** One pass that jumps from tag to tag. A full parser visits each character, which costs a tick's fuel. */
function readHtml(html: string): { title: string; text: string } {
  let [title, text, at] = ["", "", 0];
  const next = (sought: string, from: number): number => {
    const found = html.indexOf(sought, from);
    return found === -1 ? html.length : found;
  };
  for (let tags = 0; at < html.length && text.length < 2 * MAX_TEXT_CHARS && tags < MAX_TAGS; tags++) {
    const open = next("<", at);
    const words = html.slice(at, open);
    if (words.trim()) text += words;
    else if (words && !text.endsWith(" ")) text += " ";
    const [, closing, written = ""] = /^<(\/?)(!--|[!?a-z][\w-]*)/i.exec(html.slice(open, open + 16)) ?? [];
    const name = written.toLowerCase();
    if (!name) {
      text += html.charAt(open);
      at = open + 1;
      continue;
    }
    at = name === "!--" ? next("-->", open) + 3 : next(">", open) + 1;
    if (!closing && HIDDEN.test(name) && html[at - 2] !== "/") {
      const end = next(`</${written}`, at);
      if (name === "title") title ||= tidy(decode(html.slice(at, end)));
      at = end;
    }
    if (!INLINE.test(name) && !text.endsWith(" ")) text += " ";
  }
  return { title, text: tidy(decode(text)) };
}
