import { statSync, symlinkSync } from "node:fs";
import { expect, it } from "vitest";
import { FILE_LIMITS } from "../../runtime/base/limits/files.ts";
import { capped, CUT, refused, startProbe, text, times, tryLimits } from "./trials.ts";

const project = capped({ "files/one/a": "a" });
const node = await startProbe(["filesystem"], 'filesystem.writable_paths = ["files"]', project);
const { inTick } = node;

/** Lays out `files/NAME-n`, and runs the script with that as `path`. */
const given = (name: string, prepare: (path: string, n: number) => unknown, script: string) => (n) => {
  prepare(`files/${name}-${n}`, n);
  return inTick(`const path = "files/${name}-${n}"; ${script}`)(n);
};

tryLimits(
  {
    "a path": refused(
      FILE_LIMITS.maxPathChars,
      inTick('ctx.fsRead("files/one" + "/".repeat(n - 10) + "a").length * n'),
      "Shorten",
    ),
    "links in a path": refused(
      FILE_LIMITS.maxLinks,
      given(
        "links",
        (path, n) => {
          project.write(`${path}/0`, "a");
          times(n, (index) => symlinkSync(String(index), project.path(`${path}/${index + 1}`)));
        },
        'ctx.fsRead(path + "/" + n).length * n',
      ),
      "Name the file itself",
      "path_denied",
    ),
    "a read": refused(
      FILE_LIMITS.maxReadBytes,
      given("read", project.sparse, "ctx.fsReadBytes(path).length"),
      "tail it",
    ),
    "a write": refused(
      FILE_LIMITS.maxWriteBytes,
      inTick('ctx.fsWrite("files/written", new Uint8Array(n)); ctx.fsList("files", "written")[0].size'),
      "Append the rest",
    ).concat(2 * FILE_LIMITS.maxWriteBytes),
    "a file that is appended to": refused(
      FILE_LIMITS.maxAppendedFileBytes,
      given(
        "append",
        (path, n) => project.sparse(path, n - 1),
        'ctx.fsAppend(path, "x"); ctx.fsList("files", "append-" + n)[0].size',
      ),
      "Start another",
    ),
    "a tail": [
      FILE_LIMITS.maxTailBytes,
      given(
        "tail",
        (path, n) => project.write(path, `${text(1023)}\n`.repeat(n / 1024)),
        "ctx.fsTail(path, undefined, { maxBytes: n }).lines.length * 1024",
      ),
      CUT,
    ],
    "a tailed line": [
      FILE_LIMITS.maxLineBytes,
      given("line", (path, n) => project.write(path, `${text(n)}\n`), "ctx.fsTail(path).lines[0].length"),
      CUT,
    ],
    "folder levels": refused(
      FILE_LIMITS.maxListDepth,
      given(
        "deep",
        (path, n) => project.write(`${path}/${"d/".repeat(n)}a`, ""),
        'ctx.fsList(path, "**/a")[0].name.split("/").length - 1',
      ),
      "narrow",
    ),
    "a pattern's parts": refused(
      FILE_LIMITS.maxPatternParts,
      inTick('ctx.fsList("files/one", `{${times(n - 1, String)},a}`).length * n'),
      "Use fewer",
    ),
  },
  node,
);

it("leaves a file as it was when a write to it is refused", () => {
  expect(statSync(project.path("files/written")).size).toBe(FILE_LIMITS.maxWriteBytes);
});
