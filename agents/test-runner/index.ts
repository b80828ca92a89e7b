import { type Agent, clip, type Context, type Finding } from "akshi-sdk";
import { type Piece, readDocuments } from "../pieces.ts";
import { type Case, withoutColours } from "./case.ts";
import { askModel, byRules, type Failure } from "./classify.ts";
import { casesIn, type Format, formatOf } from "./formats.ts";
import { History } from "./history.ts";

interface Report {
  format: Format;
  cases: number;
  failed: number;
}

/** Reads test reports, and makes one finding for each failed case. */
export default class TestRunner implements Agent {
  #history: History | undefined;

  tick(ctx: Context): void {
    const history = (this.#history ??= new History(ctx));
    readDocuments<Report>(ctx, "*.{xml,tap,txt}", {
      fuelPerChar: 120_000,
      start: (source, head) => ({ format: formatOf(source, head), cases: 0, failed: 0 }),
      take(piece, report) {
        const cases = casesIn(piece, report.format);
        const failures = judge(ctx, history, piece, cases);
        if (cases.length > 0)
          history.record(piece, [...cases.filter(({ outcome }) => outcome !== "failed"), ...failures]);
        report.cases += cases.filter(({ repeated }) => !repeated).length;
        report.failed += failures.filter(({ repeated }) => !repeated).length;
        if (piece.last) summarise(ctx, piece.source, report);
        return failures.map((failure) => findingOf(failure, piece.source));
      },
    });
  }
}

function judge(ctx: Context, history: History, { run }: Piece, cases: Case[]): Failure[] {
  const failed = cases.filter(({ outcome }) => outcome === "failed");
  if (failed.length === 0) return [];
  const earlier = history.before(
    run,
    failed.map(({ name }) => name),
  );
  const failures = failed.map((one) => {
    const before = earlier.get(one.name) ?? [];
    const message = withoutColours(one.message).trim();
    return { ...one, message, history: before, verdict: byRules(one, before), classifiedBy: "rules" };
  });
  askModel(ctx, failures);
  return failures;
}

function findingOf(
  { name, message, history, verdict, classifiedBy, repeated }: Failure,
  source: string,
): Finding {
  const { category, confidence, reason } = verdict;
  return {
    key: JSON.stringify([source.slice(-200), name]),
    severity: category === "regression" ? "error" : "warning",
    title: clip(`${name || "A test with no name"} failed`, 400),
    detail: clip(`Likely ${category} (${confidence}): ${reason}\n\n${message}`.trim(), 4000),
    source,
    count: repeated ? 0 : 1,
    classifiedBy,
    attributes: { case: name, category, confidence, history },
  };
}

function summarise(ctx: Context, source: string, { cases, failed, format }: Report): void {
  if (cases === 0) ctx.logWarn(`No test that ran was found in ${source}, read as ${format.kind}.`);
  else ctx.logInfo(`${source}: ${failed} failed, of ${cases} named.`);
}
