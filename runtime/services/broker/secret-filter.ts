/** Removes secrets from a body as it arrives. It holds back only what may be the start of one. */
import iconv from "iconv-lite";
import type { Redactor } from "../../base/common/redactor.ts";
import { firstUnfinished, removeAcross } from "../../base/common/split-secrets.ts";
import { BROKER_LIMITS } from "../../base/limits/broker.ts";

/** Each gives what may now be passed on. */
interface Filter<Data> {
  write(data: Data): Data;
  end(): Data;
}

export const STREAM_OF_MESSAGES = /event-stream|ndjson|jsonl|json-seq/i;

export function secretFilter(redactor: Redactor, contentType: string): Filter<Buffer> {
  if (!redactor.knowsAny) return { write: (bytes) => bytes, end: () => Buffer.alloc(0) };
  const plain = plainFilter(redactor);
  const messages = STREAM_OF_MESSAGES.test(contentType) ? messageFilter(redactor) : undefined;
  const wide = wideFilter(redactor, contentType);
  // As Latin-1, each byte is one character, and comes back unchanged.
  const pass = (text: string): string => plain.write(messages ? messages.write(text) : text);
  return {
    write: (bytes) => Buffer.from(pass(wide.write(bytes).toString("latin1")), "latin1"),
    end() {
      const rest = pass(wide.end().toString("latin1")) + plain.write(messages?.end() ?? "") + plain.end();
      return Buffer.from(rest, "latin1");
    },
  };
}

function plainFilter(redactor: Redactor): Filter<string> {
  let held = "";
  return {
    write(text) {
      const clean = redactor.text(held + text);
      const from = redactor.unfinishedAt(clean);
      held = clean.slice(from);
      return clean.slice(0, from);
    },
    end: () => held,
  };
}

/** For a secret that a stream of events spells out piece by piece, as a model's does. */
function messageFilter(redactor: Redactor): Filter<string> {
  const { maxSplitMessages, maxSplitChars } = BROKER_LIMITS;
  /** Lines that were passed on, by which the rest of a secret is known, and then those that are held. */
  let lines: string[] = [];
  let passed = 0;
  let partial = "";
  const release = (fresh: string[], isLast: boolean): string => {
    lines = removeAcross(redactor, lines.concat(fresh));
    const unfinished = isLast ? lines.length : firstUnfinished(redactor, lines, BROKER_LIMITS.minSecretChars);
    const until = Math.max(passed, unfinished, lines.length - maxSplitMessages);
    const ready = lines.slice(passed, until).join("");
    let from = until;
    for (let chars = 0; from > 0 && until - from < maxSplitMessages; from--)
      if ((chars += lines[from - 1]?.length ?? 0) > maxSplitChars) break;
    [lines, passed] = [lines.slice(from), until - from];
    return ready;
  };
  return {
    write(text) {
      const end = text.lastIndexOf("\n") + 1;
      if (end === 0) return ((partial += text), "");
      const whole = partial + text.slice(0, end);
      partial = text.slice(end);
      return release(whole.split(/(?<=\n)/), false);
    },
    end: () => release([partial], true),
  };
}

/** In UTF-16 and its like a secret has other bytes, so such a body is held whole and looked at as text. */
function wideFilter(redactor: Redactor, contentType: string): Filter<Buffer> {
  const declared = /charset="?([\w-]+)/i.exec(contentType)?.[1] ?? "utf-8";
  const isWide = !/^utf-?8$/i.test(declared) && iconv.encodingExists(declared);
  let charset = isWide ? declared : undefined;
  let known = isWide;
  const held: Buffer[] = [];
  return {
    write(bytes) {
      if (known && !charset) return bytes;
      held.push(bytes);
      if (!known) {
        const start = Buffer.concat(held, 2).toString("hex");
        if (held.length === 1 && bytes.length === 1 && /^f[ef]/.test(start)) return Buffer.alloc(0);
        known = true;
        charset = { fffe: "utf-16le", feff: "utf-16be" }[start];
      }
      return Buffer.concat(charset ? [] : held.splice(0));
    },
    end() {
      const bytes = Buffer.concat(held);
      if (!charset) return bytes;
      const text = iconv.decode(bytes, charset, { stripBOM: false });
      const clean = redactor.text(text);
      return clean === text ? bytes : iconv.encode(clean, charset, { addBOM: false });
    },
  };
}
