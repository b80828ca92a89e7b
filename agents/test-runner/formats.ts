import { linesOf, type Piece } from "../pieces.ts";
import { type Case, withoutColours } from "./case.ts";
import { type JunitState, readJunit } from "./junit.ts";
import { type PlainState, readPlain } from "./plain.ts";
import { readTap, type TapState } from "./tap.ts";

export type Format = JunitState | TapState | PlainState;

/** The content decides, as tools write any of these into a `.txt`. */
export function formatOf(source: string, head: string): Format {
  const start = head.slice(0, 4000);
  if (source.endsWith(".xml") || /^\s*<(\?xml|testsuite)/.test(start))
    return { kind: "junit", carry: "", suite: "" };
  if (source.endsWith(".tap") || /^(TAP version \d|1\.\.\d+\s*$|(not )?ok \d+( |$))/m.test(start))
    return { kind: "tap", carry: "", depth: 0, failedAt: [], headings: [] };
  return { kind: "plain", carry: "", linesLeft: 0, named: "" };
}

export function casesIn(piece: Pick<Piece, "source" | "text" | "last">, format: Format): Case[] {
  if (format.kind === "junit") {
    const cases = readJunit(piece.text, format);
    // The report was cut off inside a failure.
    if (piece.last && format.open?.outcome === "failed") {
      cases.push(format.open);
      format.open = undefined;
    }
    return cases;
  }
  const lines = linesOf(piece, format).map(withoutColours);
  return format.kind === "tap"
    ? readTap(lines, piece.last, piece.source, format)
    : readPlain(lines, piece.last, format);
}
