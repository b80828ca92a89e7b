const MAX_BRACKETS = 500;

/** Parsing JSON that nests too deeply overflows the stack, which a guest cannot catch. */
export function mayNestDeeply(text: string): boolean {
  if (text.length <= MAX_BRACKETS) return false;
  return text.split("[", MAX_BRACKETS).length + text.split("{", MAX_BRACKETS).length > MAX_BRACKETS;
}

/** The length in UTF-8, for a fraction of the fuel that encoding takes. */
export function byteLength(text: string): number {
  return unescape(encodeURIComponent(text)).length;
}
