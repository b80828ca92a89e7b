import { type Agent, AkshiError, clip, type Context, type FileEntry } from "akshi-sdk";
import { writeUp } from "./dossier.ts";
import { fetchPage, type Page } from "./page.ts";
import { search } from "./search.ts";

const SUFFIX = ".dossier.md";
const MAX_PAGES = 5;
const MAX_FAILURES = 3;
/** These may be the fault of one question, which must not hold up the rest for ever. */
const MAY_RECUR = ["upstream_error", "invalid_output", "context_exceeded"];
const MAX_QUESTION_BYTES = 8192;

/** A question that is being worked on. */
interface Work {
  question: string;
  /** Addresses that are still to be tried. */
  queue: string[];
  pages: Page[];
}

const stampOf = ({ size, modifiedMs }: FileEntry): string => `${size}:${modifiedMs}`;

/** Turns each question file into a dossier. A tick takes one step: the search, one page, or the writing. */
export default class ResearchLead implements Agent {
  tick(ctx: Context): void {
    const { workspace_dir = ".", file_pattern } = ctx.job();
    const done = ctx.checkpoints();
    const file = ctx
      .fsList(workspace_dir, file_pattern)
      .find((one) => !one.name.endsWith(SUFFIX) && done.get(one.name) !== stampOf(one));
    if (!file) return;
    ctx.again();
    const question =
      file.size > MAX_QUESTION_BYTES ? undefined : ctx.fsRead(file.path).replace(/\s+/g, " ").trim();
    if (question && !question.includes("\0")) return attempt(ctx, file, question);
    const title = `${file.name} was skipped: a question is text of up to ${MAX_QUESTION_BYTES} bytes`;
    const refusal = { severity: "warning", title, source: file.name } as const;
    ctx.report(question === "" ? [] : refusal, { [file.name]: stampOf(file) });
  }
}

function attempt(ctx: Context, file: FileEntry, question: string): void {
  try {
    advance(ctx, file, question);
  } catch (error) {
    if (!(error instanceof AkshiError) || !MAY_RECUR.includes(error.code)) throw error;
    // While a file is unfinished, its checkpoint has a mark for each failure.
    const marks = `${/^!+$/.exec(ctx.checkpoints(file.name).get(file.name) ?? "")?.[0] ?? ""}!`;
    if (marks.length < MAX_FAILURES) {
      ctx.report([], { [file.name]: marks });
      throw error;
    }
    const title = `${file.name} failed ${MAX_FAILURES} times. Save it again to retry.`;
    ctx.report(
      { severity: "error", title, detail: clip(error.message, 2000), source: file.name },
      { [file.name]: stampOf(file) },
    );
  }
}

function advance(ctx: Context, file: FileEntry, question: string): void {
  ctx.dbExec("CREATE TABLE IF NOT EXISTS research_v1 (file TEXT PRIMARY KEY, work TEXT NOT NULL)");
  const save = (work: Work): void =>
    void ctx.dbExec("INSERT OR REPLACE INTO research_v1 VALUES (?, ?)", [file.name, JSON.stringify(work)]);
  const [row] = ctx.dbQuery("SELECT work FROM research_v1 WHERE file = ?", [file.name]);
  const work = row && (JSON.parse(String(row.work)) as Work);
  if (work?.question !== question) return save({ question, queue: search(ctx, question), pages: [] });

  const address = work.pages.length < MAX_PAGES ? work.queue.shift() : undefined;
  if (address === undefined) return finish(ctx, file, work);
  // Saved first, so that a page which ends the tick by its sheer size is not tried again.
  save(work);
  try {
    const page = fetchPage(ctx, address);
    if (!work.pages.some(({ url }) => url === page.url)) work.pages.push(page);
  } catch (error) {
    ctx.logWarn(`Left out ${address}: ${(error as Error).message}`);
  }
  save(work);
}

function finish(ctx: Context, file: FileEntry, { question, pages }: Work): void {
  const { markdown, route } = writeUp(ctx, question, pages);
  // Only the usual ending is dropped, so that a.txt and a.md do not share a dossier.
  const dossierOf = (name: string): string => name.replace(/\.txt$/, "") + SUFFIX;
  ctx.fsWrite(dossierOf(file.path), markdown);
  ctx.report(
    {
      severity: pages.length > 0 ? "info" : "warning",
      title: clip(`${pages.length > 0 ? "Researched" : "No sources for"}: ${question}`, 200),
      detail: [`Written to ${dossierOf(file.name)}`, ...pages.map(({ url }) => url)].join("\n"),
      source: file.name,
      classifiedBy: route ?? "rules",
    },
    { [file.name]: stampOf(file) },
  );
  ctx.dbExec("DELETE FROM research_v1 WHERE file = ?", [file.name]);
}
