const MAX_BRACKETS = 500;

/** Parsing JSON that nests too deeply overflows the stack, which a guest cannot catch. */
export function mayNestDeeply(text: string): boolean {
  if (text.length <= MAX_BRACKETS) return false;
  return text.split("[", MAX_BRACKETS).length + text.split("{", MAX_BRACKETS).length > MAX_BRACKETS;
}
