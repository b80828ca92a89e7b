import { type Agent, clip, type Context, type Finding, promptRoom } from "akshi-sdk";
import { noModel } from "../model.ts";
import { linesOf, type Piece, readDocuments } from "../pieces.ts";
import { type ChangedFile, type DiffState, readDiff } from "./diff.ts";
import { type Comment, grouped, review, SYSTEM } from "./review.ts";

/** More than this in one prompt gets too short an answer, however large the context. */
const MAX_PROMPT_CHARS = 12_000;
const MIN_PROMPT_CHARS = 400;

/** Has a model review each new diff. The comments become findings, and `reviews/NAME.json`. */
export default class CodeReviewer implements Agent {
  tick(ctx: Context): void {
    const { goal, prompt } = ctx.job();
    const system = [SYSTEM, goal, prompt].filter(Boolean).join("\n\n");
    const room = promptRoom(ctx.routes(), system);
    if (!room)
      throw noModel(
        ctx,
        "the code reviewer needs a model: add a [[router.routes]] entry. No diff has been marked as read",
      );
    const maxChars = Math.max(MIN_PROMPT_CHARS, Math.min(MAX_PROMPT_CHARS, room.bytes));

    readDocuments<DiffState>(ctx, "*.{diff,patch}", {
      fuelPerChar: 30_000,
      start: () => ({ carry: "" }),
      take(piece, state) {
        const { files, hunks } = readDiff(linesOf(piece, state), piece.last, maxChars, state);
        const comments = grouped(hunks, maxChars).flatMap(({ file, rows }) =>
          review(ctx, system, file, rows),
        );
        store(ctx, piece, files, comments);
        if (piece.last) writeReview(ctx, piece.source);
        return comments.map((comment) => findingOf(comment, piece.source));
      },
    });
  }
}

/** A piece that comes again replaces itself, and the first piece replaces the diff's earlier review. */
function store(ctx: Context, { source, index }: Piece, files: ChangedFile[], comments: Comment[]): void {
  ctx.dbExec(
    "CREATE TABLE IF NOT EXISTS reviews (diff TEXT, piece INTEGER, files TEXT, comments TEXT, PRIMARY KEY (diff, piece))",
  );
  ctx.dbExec("DELETE FROM reviews WHERE diff = ? AND piece >= ?", [source, index]);
  ctx.dbExec("INSERT INTO reviews VALUES (?, ?, ?, ?)", [
    source,
    index,
    JSON.stringify(files),
    JSON.stringify(comments),
  ]);
}

function writeReview(ctx: Context, diff: string): void {
  const pieces = ctx.dbQuery<{ files: string; comments: string }>(
    "SELECT files, comments FROM reviews WHERE diff = ? ORDER BY piece",
    [diff],
  );
  const files = pieces.flatMap((piece) => JSON.parse(piece.files) as ChangedFile[]);
  const comments = pieces.flatMap((piece) => JSON.parse(piece.comments) as Comment[]);
  if (files.length === 0)
    return ctx.logWarn(`${diff} holds no unified diff. Make one with \`git diff\` or \`diff -u\`.`);
  const name = `reviews/${diff}.json`;
  ctx.fsWrite(
    `${ctx.job().workspace_dir}/${name}`,
    `${JSON.stringify({ version: 1, diff, files, comments }, null, 2)}\n`,
  );
  ctx.logInfo(`Reviewed ${diff} into ${name}. Files: ${files.length}. Comments: ${comments.length}.`);
}

function findingOf({ path, line, code, severity, comment, route }: Comment, diff: string): Finding {
  return {
    key: clip(JSON.stringify([diff, path, line, comment]), 500),
    severity,
    title: clip(comment, 200),
    detail: clip(code === null ? comment : `${comment}\n\n${line}: ${code}`, 2000),
    source: clip(path, 500),
    line: line ?? undefined,
    classifiedBy: route,
    attributes: { diff },
  };
}
