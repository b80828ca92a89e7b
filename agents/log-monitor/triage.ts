import { clip, type Batch } from "akshi-sdk";
import type { Catalog } from "./catalog.ts";
import { judge, type Previous } from "./entries.ts";
import { unwrap } from "./parse.ts";
import { OVERFLOW, type Pattern } from "./patterns.ts";
import { wording } from "./template.ts";

/** What carries over from one batch of a file to the next. */
export interface FileState {
  previous?: Previous;
  /** The pattern of the entry in progress. */
  patternId?: string;
  /** That entry's text so far, while it is or may become its pattern's example. */
  example?: string;
  /** The last line, unless it counted: it may be only the start of one. */
  uncounted?: string;
}

const TITLE_CHARS = 160;
const LINE_CHARS = 1000;
const EXAMPLE_CHARS = 4000;
const MAX_SOURCES = 6;
const MAX_FINDINGS_PER_BATCH = 100;
/** What any line costs, however short, in characters of the dearest kind. */
const LINE_OVERHEAD_CHARS = 40;
const FINDING_OVERHEAD_CHARS = 50;
const DAY_MS = 86_400_000;

/**
 * Counts a batch of lines into one finding for each pattern, and commits them. `affordable` says how
 * many more characters there is fuel for; the lines that do not fit are left to the next batch.
 */
export function triage(batch: Batch<FileState>, catalog: Catalog, affordable: () => number): void {
  const { lines, source } = batch;
  const day = Math.floor(Date.now() / DAY_MS);
  const tallies = new Map<Pattern, { count: number; line: number }>();
  let { previous, example, uncounted } = batch.state ?? {};
  let pattern = catalog.patterns.all.get(batch.state?.patternId ?? "");

  function tally(counted: Pattern, count: number, line: number): void {
    const sofar = tallies.get(counted);
    if (!sofar?.count) tallies.set(counted, { count, line });
    else sofar.count += count;
  }

  function startEntry(started: Pattern, text: string, title: string, line: number): void {
    const about = catalog.description(started);
    example = about?.traced ? undefined : clip(text, LINE_CHARS);
    if (!about) {
      const shown = started.template === OVERFLOW ? OVERFLOW : clip(title || text, TITLE_CHARS);
      catalog.describe(started, {
        title: shown,
        example: example ?? "",
        traced: false,
        sources: [source],
        line,
      });
    } else if (about.sources.length < MAX_SOURCES && !about.sources.includes(source)) {
      catalog.describe(started, { ...about, sources: [...about.sources, source] });
    }
  }

  function extendExample(extended: Pattern, text: string): void {
    const about = catalog.description(extended);
    if (example === undefined || !about) return;
    example = withLine(example, clip(text, LINE_CHARS));
    catalog.describe(extended, { ...about, example, traced: true });
    tally(extended, 0, about.line);
  }

  let index = 0;
  for (let credit = 0; index < lines.length && tallies.size < MAX_FINDINGS_PER_BATCH; index++) {
    let raw = lines[index] ?? "";
    if (credit <= 0) credit = affordable() - tallies.size * FINDING_OVERHEAD_CHARS;
    if (credit <= 0 && index > 0) break;
    credit -= raw.length + LINE_OVERHEAD_CHARS;
    if (index === 0 && batch.continued) {
      if (uncounted === undefined) continue;
      raw = uncounted + raw;
    }
    uncounted = raw;
    const text = unwrap(raw);
    if (text === "" || (text < "!" && text.trim() === "")) continue;

    const judged = judge(text, previous);
    const line = batch.firstLine + index;
    previous = judged.previous;
    if (judged.continues) {
      if (pattern) extendExample(pattern, text);
      if (!pattern || !judged.counts) continue;
    } else if (previous.level === "info") {
      pattern = example = undefined;
      continue;
    } else {
      const title = wording(judged.message);
      pattern = catalog.patterns.match(previous.level, title, day);
      startEntry(pattern, text, title, line);
    }
    tally(pattern, 1, line);
    uncounted = undefined;
  }

  if (uncounted !== undefined && uncounted.length > LINE_CHARS) uncounted = undefined;
  const found = [...tallies].map(([one, { count, line }]) =>
    catalog.finding(one, count, count > 0 ? { source, line } : undefined),
  );
  batch.keepFirst(index);
  batch.commit(found, { previous, patternId: pattern?.id, example, uncounted }, catalog.takeChanges());
}

/** A long trace keeps its start and its latest lines, as Java and Python put the cause at the end. */
function withLine(example: string, line: string): string {
  const joined = `${example}\n${line}`;
  if (joined.length <= EXAMPLE_CHARS) return joined;
  const cut = example.indexOf("\n…\n");
  const start = example.slice(0, cut >= 0 ? cut : example.lastIndexOf("\n", EXAMPLE_CHARS / 2));
  return `${start}\n…${joined.slice(joined.indexOf("\n", joined.length - LINE_CHARS - 500))}`;
}
