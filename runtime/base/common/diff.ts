import { applyPatch, createTwoFilesPatch, FILE_HEADERS_ONLY, parsePatch, reversePatch } from "diff";

export function diffOf(name: string, before: string, after: string, context = 3): string {
  return before === after
    ? ""
    : createTwoFilesPatch(name, name, before, after, undefined, undefined, {
        context,
        headerOptions: FILE_HEADERS_ONLY,
      });
}

/** Undefined when the diff does not fit. */
export function patched(text: string, diff: string, direction: "forwards" | "backwards"): string | undefined {
  const [patch] = parsePatch(diff);
  const result = patch && applyPatch(text, direction === "forwards" ? patch : reversePatch(patch));
  return typeof result === "string" ? result : undefined;
}
