/** Turns the engine's stack frames, which count lines of the bundle, into the author's files and lines. */

/**
 * The files' names, and then one row for each line of the bundle, with
 * `column:file:line` wherever the place changes. Lines of the SDK have an empty row.
 */
export type Places = [files: string[], rows: string];

const MAX_FRAMES = 10;
const FRAME = /at (.*) \((.*):(\d+):(\d+)\)/g;

/** `bundle` is the engine's name for the script. */
export function authorsFrames(stack: string, [files, table]: Places, bundle: string | undefined): string[] {
  const rows = table.split(";");
  const frames = [...stack.matchAll(FRAME)].flatMap(([, name, script, row, column]) => {
    const spans = script === bundle && rows[Number(row) - 1]?.split(" ").map((span) => span.split(":"));
    const [, file, line] =
      (spans && (spans.findLast(([from]) => Number(from) < Number(column)) ?? spans[0])) || [];
    return line ? `    at ${name} (${files[Number(file)]}:${line})` : [];
  });
  return frames.slice(0, MAX_FRAMES);
}
