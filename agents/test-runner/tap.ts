/** TAP 12 to 14. Only leaves are cases: a parent fails with its subtest, and is not counted again. */
import { addToMessage, type Case, MAX_NAME_CHARS } from "./case.ts";

export interface TapState {
  kind: "tap";
  carry: string;
  /** The last test point, whose diagnostics may follow. */
  open?: Case;
  /** The indentation of the last test point. */
  depth: number;
  /** The indentations at which a failure is waiting for its parent's line. */
  failedAt: number[];
  /** The indentation of the YAML block that is open. */
  yaml?: number;
  mayOpenYaml?: boolean;
  /** The `# Subtest:` headings that are open, with their indentations. */
  headings: [number, string][];
}

const POINT = /^(not )?ok(?:\s+(\d+))?(?:\s+-)?(?:\s+(.*))?$/;
const DIRECTIVE = /(?:^|[^\\])#\s*(?:skip|todo\b)/i;
const MAX_DEPTH = 20;

export function readTap(lines: string[], last: boolean, source: string, state: TapState): Case[] {
  const cases: Case[] = [];
  const close = (): void => {
    if (state.open) cases.push(state.open);
    state.open = undefined;
  };
  for (const line of lines) {
    const text = line.trim();
    if (text === "") continue;
    const depth = line.length - line.trimStart().length;
    if (state.yaml !== undefined && inYaml(text, depth, state)) continue;
    const point = POINT.exec(text);
    if (point) {
      close();
      state.open = caseOf(point, depth, source, state);
    } else if (text === "---" && state.mayOpenYaml) {
      state.yaml = depth;
    } else if (text.startsWith("# Subtest: ")) {
      close();
      state.headings = state.headings.filter(([at]) => at < depth).slice(0, MAX_DEPTH);
      state.headings.push([depth, text.slice(11, 11 + MAX_NAME_CHARS)]);
    } else if (text.startsWith("Bail out!") && depth === 0) {
      close();
      cases.push({ name: `${source} bailed out`, outcome: "failed", message: text });
    } else if (/^1\.\.\d/.test(text)) {
      close();
    } else if (state.open?.outcome === "failed") {
      addToMessage(state.open, `${text.replace(/^# ?/, "")}\n`);
    }
    state.mayOpenYaml = point !== null || (state.mayOpenYaml && text.startsWith("#"));
  }
  if (last) close();
  return cases;
}

/** False when the line shows that the block was never closed. */
function inYaml(text: string, depth: number, state: TapState): boolean {
  const { yaml = 0, open } = state;
  const abandoned = depth <= state.depth && depth < yaml && POINT.test(text);
  if (abandoned || (text === "..." && depth <= yaml)) state.yaml = undefined;
  else if (open?.outcome === "failed" && !/^(duration_ms|type|location|failureType):/.test(text))
    addToMessage(open, `${text}\n`);
  return !abandoned;
}

function caseOf(
  [, not, number = "", rest = ""]: string[],
  depth: number,
  source: string,
  state: TapState,
): Case | undefined {
  const isParent = state.depth > depth || rest.endsWith(" {");
  const childFailed = state.failedAt.some((at) => at > depth);
  const excused = DIRECTIVE.test(rest);
  const failed = Boolean(not) && !excused;
  state.depth = depth;
  state.failedAt = state.failedAt.filter((at) => at < depth || (at === depth && !failed));
  if (failed) state.failedAt.push(depth);
  // A parent that fails by itself, in a hook for example, is the only sign of that failure.
  if (excused || (isParent && (!failed || childFailed || rest.endsWith(" {")))) return undefined;
  const own = rest.replace(/\s*# time=.*/, "") || `${source} #${number}`;
  const path = state.headings.filter(([at, name]) => at < depth && name !== own).map(([, name]) => name);
  return {
    name: [...path, own].join(" › ").slice(-MAX_NAME_CHARS),
    outcome: failed ? "failed" : "passed",
    message: "",
  };
}
