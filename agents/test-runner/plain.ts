/** What test tools print on a terminal. Most name a failure twice: as it happens, and in a summary. */
import { addToMessage, type Case, MAX_NAME_CHARS } from "./case.ts";

export interface PlainState {
  kind: "plain";
  carry: string;
  open?: Case;
  linesLeft: number;
  /** Hashes of the failures named so far, with a space after each. */
  named: string;
}

const MESSAGE_LINES = 12;
const MAX_NAMED_CHARS = 30_000;

/** The first group is the name, and the second the message if the line holds one. */
const FAILED = [
  /^(?:FAILED|ERROR) (\S+\.py(?:::.+?)?)(?: - (.*))?$/, // pytest
  /^(\S+::.+?) (?:FAILED|ERROR)(?: +\[ *\d+%\])?$/,
  /^(?:FAIL|ERROR): (\w+ \([\w.]+\).*)$/, // unittest
  /^--- FAIL: (\S+)/, // Go
  /^test (.+) \.\.\. FAILED$/, // Cargo
  /^● (?!Console$)(.+)$/, // Jest
  /^FAIL +(\S+ > .+)$/, // Vitest
  /^\[ {2}FAILED {2}\] ([\w/]+\.[\w/]+)/, // GoogleTest
  /^(?:\[ERROR\] )?(\S+) +(?:-- )?Time elapsed: .*<<< (?:FAILURE|ERROR)!$/, // Surefire
  /^(\S+ > .+) FAILED$/, // Gradle
  /^rspec \S+ # (.+)$/, // RSpec
  /^Failed (.+) \[[^\]]*s\]$/, // dotnet
  /^\d+\) ([\w\\]+::\w+.*)$/, // PHPUnit
  /^(?:FAIL|FAILED): (\S+)(?: (?:- )?(.*))?$/, // Automake, and many scripts
];
const PASSED = /^(?:(\S+::.+?) PASSED\b|--- PASS: (\S+)|test (.+) \.\.\. ok$|\[ +OK \] (\S+)|PASS: (\S+))/;
/** Cargo prints a failure's output after all the results. */
const OUTPUT_OF = /^---- (.+) stdout ----$/;
/** Far cheaper than the patterns, and most lines hold none of these. */
const SIGNS = ["FAIL", "ERROR", "●", "Failed ", "rspec ", "::", "PASS", "... ok", " OK ]", "stdout ----"];

export function readPlain(lines: string[], last: boolean, state: PlainState): Case[] {
  const cases: Case[] = [];
  const close = (): void => {
    if (state.open) cases.push(state.open);
    state.open = undefined;
  };
  for (const line of lines) {
    const text = line.trim();
    const found = SIGNS.some((sign) => text.includes(sign)) ? caseOf(text.slice(0, 600), state) : undefined;
    if (found) {
      // Go names a test, and then the subtests that made it fail.
      if (state.open && found.name.startsWith(`${state.open.name}/`) && text.startsWith("--- ")) {
        if (found.outcome === "passed") continue;
        state.open = undefined;
      }
      close();
      [state.open, state.linesLeft] = [
        found,
        found.outcome === "failed" && !found.message ? MESSAGE_LINES : 0,
      ];
    } else if (state.open && text !== "" && !/^[-=_]{20}/.test(text) && state.linesLeft-- > 0) {
      addToMessage(state.open, `${text}\n`);
    }
  }
  if (last) close();
  return cases;
}

function caseOf(text: string, state: PlainState): Case | undefined {
  const passed = PASSED.exec(text)?.slice(1).find(Boolean);
  if (passed) return { name: passed.slice(0, MAX_NAME_CHARS), outcome: "passed", message: "" };
  for (const pattern of [...FAILED, OUTPUT_OF]) {
    const [, whole, message = ""] = pattern.exec(text) ?? [];
    if (!whole) continue;
    const name = whole.slice(0, MAX_NAME_CHARS);
    const mark = `${hashOf(name)} `;
    const repeated = state.named.includes(mark);
    if (pattern === OUTPUT_OF && !repeated) return undefined;
    if (!repeated) state.named = (state.named + mark).slice(-MAX_NAMED_CHARS);
    return { name, outcome: "failed", message, repeated };
  }
  return undefined;
}

function hashOf(name: string): string {
  let hash = 0x811c9dc5;
  for (let index = 0; index < name.length; index++)
    hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193);
  return (hash >>> 0).toString(36).padStart(7, "0");
}
