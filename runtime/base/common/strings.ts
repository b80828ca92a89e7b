import { closest, distance } from "fastest-levenshtein";

/** Shortens text to at most `maxChars`, and shows that it did. */
export function clip(text: string, maxChars: number): string {
  if (text.length <= maxChars) return text;
  return `${text.slice(0, maxChars - 1).replace(/[\uD800-\uDBFF]$/, "")}…`;
}

/** Writes control and text-direction characters as escapes, so that text cannot steer a terminal. */
export function printable(text: string): string {
  return text.replace(/(?![\n\t])[\p{Cc}\u202A-\u202E\u2066-\u2069]/gu, (character) => {
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

/** ` Did you mean "x"?` when one of the choices is close to the word; otherwise empty. */
export function didYouMean(word: string, choices: readonly string[]): string {
  if (choices.length === 0 || word.length > 200) return "";
  const lower = word.toLowerCase();
  const best = closest(lower, choices);
  const match =
    distance(lower, best) <= Math.max(2, word.length / 3)
      ? best
      : choices.find((choice) => lower.length > 2 && (choice.includes(lower) || lower.startsWith(choice)));
  return match === undefined ? "" : ` Did you mean "${match}"?`;
}

/** With commas between the thousands. `toLocaleString` would first load its locale data, for 30 ms. */
export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function plural(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** A WIT name, from its spelling in JavaScript. */
export function kebabCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** One word for a POSIX shell, whatever it holds. */
export function shellQuote(word: string): string {
  return /^[\w@%+:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
