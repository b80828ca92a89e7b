import { AkshiError } from "./errors.ts";
import type { Sliced } from "./slices.ts";

export const REDACTED = "[REDACTED]";

/** Shorter "keys" are placeholders such as `none`, and removing them would damage ordinary text. */
const MIN_CHARS = 8;
/** The regular expression for a longer secret is built in pieces, each of which is removed. */
const PIECE_CHARS = 256;
const SCANNED_CHARS = 131_072;

const hex = (code: number, digits: number): string =>
  code
    .toString(16)
    .padStart(digits, "0")
    .replace(/[a-f]/g, (digit) => `[${digit}${digit.toUpperCase()}]`);

const SHORT_ESCAPES: Record<string, string> = { "\n": "n", "\r": "r", "\t": "t" };
const ENTITIES: Record<string, string> = { "&": "amp", "<": "lt", ">": "gt", '"': "quot", "'": "apos" };

/** One character as itself, or escaped for a URL (once or twice), JSON (to three levels) or HTML. */
function spellings(character: string): string {
  const units = character.split("").map((unit) => unit.charCodeAt(0));
  const literal = units.map((unit) => `\\u${unit.toString(16).padStart(4, "0")}`).join("");
  const code = character.codePointAt(0) ?? 0;
  const forms = [
    [...Buffer.from(character)].map((byte) => `%(?:25)?${hex(byte, 2)}`).join(""),
    units.map((unit) => `\\\\{1,4}u${hex(unit, 4)}`).join(""),
  ];
  if (/\w/.test(character)) return `(?:${[literal, ...forms].join("|")})`;
  forms.push(`&#(?:0{0,3}${code}|[xX]0{0,3}${hex(code, 1)});`);
  if (ENTITIES[character]) forms.push(`&${ENTITIES[character]};`);
  if (SHORT_ESCAPES[character]) forms.push(`\\\\{1,4}${SHORT_ESCAPES[character]}`);
  if (character === " ") forms.push("\\+");
  // Fixed counts, as `\\{0,7}` for each of a run of backslashes would backtrack without end.
  const escaped =
    character === "\\"
      ? ["\\\\{8}", "\\\\{4}", "\\\\{2}"]
      : /["/']/.test(character)
        ? [`\\\\{1,7}${literal}`]
        : [];
  return `(?:${[...forms, ...escaped, literal].join("|")})`;
}

/** Inside longer data a secret starts at any of three offsets, and its edges mix with its neighbours. */
function base64Forms(bytes: Buffer): string[] {
  return [0, 1, 2].flatMap((offset) => {
    const encoded = Buffer.concat([Buffer.alloc(offset), bytes]).toString("base64");
    const start = Math.ceil((offset * 8) / 6);
    const certain = encoded.slice(start, Math.floor(((offset + bytes.length) * 8) / 6));
    const forms = [encoded.slice(start), encoded.slice(start).replace(/=+$/, ""), certain];
    return forms.flatMap((form) => [form, form.replaceAll("+", "-").replaceAll("/", "_")]);
  });
}

/** Each form of a secret, as one pattern for each of its characters. */
function formsOf(secret: string): string[][] {
  const bytes = Buffer.from(secret);
  const plain = [secret, bytes.toString("latin1")];
  const encoded = [...base64Forms(bytes), bytes.toString("hex"), bytes.toString("hex").toUpperCase()];
  return [
    ...plain.flatMap(pieces).map((piece) => piece.map(spellings)),
    ...encoded.flatMap(pieces).map((piece) => piece.map((one) => (/[+/=]/.test(one) ? spellings(one) : one))),
  ];
}

/** The end of the text, at once or part of the way through an escape. */
const CUT_OFF = String.raw`(?:%[%\da-fA-F]{0,18}|\\{1,8}(?:u[\\u\da-fA-F]{0,12})?|&#?\w{0,9})?$`;

function either(forms: string[][], flags?: string): RegExp {
  return new RegExp([...new Set(forms.map((form) => form.join("")))].join("|"), flags);
}

function pieces(text: string): string[][] {
  const characters = [...text];
  const size = Math.ceil(characters.length / Math.ceil(characters.length / PIECE_CHARS));
  return Array.from({ length: Math.ceil(characters.length / size) }, (_, index) =>
    characters.slice(index * size, (index + 1) * size),
  );
}

export function holdsSecret(what: string): AkshiError {
  return new AkshiError(
    "policy_denied",
    `${what} hold one of the node's secrets, so nothing was done. Leave it out: the host adds an endpoint's \`secret\` itself.`,
  );
}

const longestFirst = (a: Secret, b: Secret): number => b.secret.length - a.secret.length;

interface Secret {
  secret: string;
  pattern: RegExp;
  /** Matches its first part at the end of a text. It is made when a stream first needs it. */
  beginning?: RegExp;
}

/** Removes known secrets, however they were encoded on their way back, and changes nothing else. */
export class Redactor {
  /** How many occurrences it has removed. */
  removed = 0;
  /** Each list is replaced when it changes, by which a view knows that its own is out of date. */
  #own: Secret[] = [];
  #sources: Redactor[] = [];
  #merged: { lists: Secret[][]; secrets: Secret[] } = { lists: [], secrets: [] };

  /** Longest first, since one secret may hold another. */
  get #secrets(): Secret[] {
    const sources = this.#sources;
    if (sources.length <= 1) return (sources[0] ?? this).#own;
    if (sources.some((source, index) => source.#own !== this.#merged.lists[index])) {
      const lists = sources.map((source) => source.#own);
      this.#merged = { lists, secrets: lists.flat().sort(longestFirst) };
    }
    return this.#merged.secrets;
  }

  add(secret: string | null | undefined, minChars = MIN_CHARS): void {
    if (!secret || secret.length < minChars || this.#own.some((known) => known.secret === secret)) return;
    const pattern = either(formsOf(secret), "g");
    this.#own = [...this.#own, { secret, pattern }].sort(longestFirst);
  }

  /** For one call: these secrets and those of `other`, with a count of its own. It follows a token that is learnt meanwhile. */
  with(other?: Redactor): Redactor {
    const view = new Redactor();
    const sourcesOf = (one: Redactor): Redactor[] => (one.#sources.length > 0 ? one.#sources : [one]);
    view.#sources = other ? [...sourcesOf(this), ...sourcesOf(other)] : sourcesOf(this);
    return view;
  }

  get knowsAny(): boolean {
    return this.#secrets.length > 0;
  }

  /** The most text that one secret can take up. An escape takes up to nine characters for one. */
  get reach(): number {
    return 9 * Math.min(this.#secrets[0]?.secret.length ?? 0, PIECE_CHARS);
  }

  /** For a token that has long been replaced. */
  forget(secret: string): void {
    this.#own = this.#own.filter((known) => known.secret !== secret);
  }

  text(text: string): string {
    let clean = text;
    for (const { secret, pattern } of this.#secrets) {
      if (clean.length >= Math.min(secret.length, PIECE_CHARS / 2))
        clean = clean.replace(pattern, () => (this.removed++, REDACTED));
    }
    return clean;
  }

  /** For what would be stored or acted on, which must not be altered. `what` names it in the error. */
  refuseIn(value: unknown, what: string): void {
    const view = this.with();
    view.value(value);
    if (view.removed > 0) throw holdsSecret(what);
  }

  /** Where each secret starts and ends. */
  find(text: string): [start: number, end: number][] {
    return this.#secrets.flatMap(({ pattern }) =>
      [...text.matchAll(pattern)].map(({ index, 0: found }): [number, number] => [
        index,
        index + found.length,
      ]),
    );
  }

  /** Where a secret may begin that more text would finish. Without one, it is the text's length. */
  unfinishedAt(text: string): number {
    const from = Math.max(0, text.length - this.reach);
    const tail = text.slice(from);
    const starts = this.#secrets.map((known) => {
      known.beginning ??= either(
        formsOf(known.secret).map((form) => [...form.map((one) => `(?:${one}|${CUT_OFF})`), "$"]),
      );
      return from + tail.search(known.beginning);
    });
    return Math.min(text.length, ...starts);
  }

  bytes(bytes: Uint8Array): Buffer {
    const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    if (this.#secrets.length === 0) return buffer;
    const text = buffer.toString("latin1");
    const clean = this.text(text);
    return clean === text ? buffer : Buffer.from(clean, "latin1");
  }

  /** Every string, key and run of bytes in plain data. Instances of classes are left as they are. */
  value<T>(value: T): T {
    if (this.#secrets.length === 0 || !value) return value;
    if (typeof value === "string") return this.text(value) as T;
    if (value instanceof Uint8Array) return this.bytes(value) as T;
    if (Array.isArray(value)) return value.map((item: unknown) => this.value(item)) as T;
    if (
      typeof value !== "object" ||
      ![Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null)
    )
      return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [this.text(key), this.value(item)]),
    ) as T;
  }

  /** As `value`, for a large one. It looks a part at a time, and seldom finds anything. */
  *inSlices<T>(value: T): Sliced<T> {
    return this.knowsAny && (yield* this.#holds(value)) ? this.value(value) : value;
  }

  *#holds(value: unknown): Sliced<boolean> {
    if (typeof value === "string" || value instanceof Uint8Array) {
      for (let at = 0; at < value.length; at += SCANNED_CHARS) {
        // Twice the reach, for a secret that is both in base64 and escaped.
        const end = at + SCANNED_CHARS + 2 * this.reach;
        const part =
          typeof value === "string"
            ? value.slice(at, end)
            : Buffer.from(value.subarray(at, end)).toString("latin1");
        if (this.#secrets.some(({ pattern }) => part.search(pattern) >= 0)) return true;
        yield;
      }
    } else if (typeof value === "object" && value !== null) {
      for (const item of Array.isArray(value) ? value : Object.entries(value).flat())
        if (yield* this.#holds(item)) return true;
    }
    return false;
  }

  /** For text that comes in chunks: it holds back the last word, which may be the start of a secret. */
  stream(emit: (text: string) => void): { write(chunk: string): void; end(): void } {
    let held = "";
    const release = (keep: number): void => {
      const ready = held.slice(0, held.length - keep);
      held = held.slice(ready.length);
      if (ready) emit(ready);
    };
    return {
      write: (chunk) => {
        held = this.text(held + chunk);
        const spaced = this.#secrets.some(({ secret }) => /\s/.test(secret));
        const lastWord = held.length - 1 - Math.max(held.lastIndexOf(" "), held.lastIndexOf("\n"));
        release(Math.min(this.reach, spaced ? held.length : lastWord));
      },
      end: () => release(0),
    };
  }
}
