/** Whether the whole text fits a pattern in which `*` stands for any run of characters. It never backtracks. */
export function matchesWildcard(pattern: string, text: string): boolean {
  const [first = "", ...rest] = pattern.split("*");
  const last = rest.pop();
  if (last === undefined) return text === pattern;
  if (!text.startsWith(first)) return false;
  let position = first.length;
  for (const part of rest) {
    const found = text.indexOf(part, position);
    if (found < 0) return false;
    position = found + part.length;
  }
  return text.length - last.length >= position && text.endsWith(last);
}

/** A name as a lenient reader would take it: without case, width, invisible characters or padding. */
export function foldName(name: string): string {
  const plain = /^[ -~]*$/.test(name) ? name : name.normalize("NFKC").replace(/[\p{Cf}\p{Cc}]/gu, "");
  return plain.trim().toLowerCase();
}

/** For denying or asking: the text fits the pattern, or would for a lenient reader. */
export function mayMatchWildcard(pattern: string, text: string): boolean {
  return matchesWildcard(pattern, text) || matchesWildcard(foldName(pattern), foldName(text));
}
