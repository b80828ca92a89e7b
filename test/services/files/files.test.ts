import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import iconv from "iconv-lite";
import { afterAll, describe, expect, it } from "vitest";
import { decodeText } from "../../../runtime/base/common/text.ts";
import {
  appendToFile,
  makeFoldersFor,
  readWhole,
  replaceFile,
} from "../../../runtime/services/files/access.ts";
import { pathChecker, realPath, workspaceSignature } from "../../../runtime/services/files/index.ts";
import { listFiles } from "../../../runtime/services/files/list.ts";
import { tailFile } from "../../../runtime/services/files/tail.ts";
import { FILE_LIMITS } from "../../../runtime/base/limits/files.ts";
import { atOnce } from "../../../runtime/base/common/slices.ts";
import { HardLinks } from "../../../runtime/services/files/hard-links.ts";

const root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "akshi-files-")));
afterAll(() => fs.rmSync(root, { recursive: true }));
function put(name, content = "") {
  makeFoldersFor(join(root, name));
  fs.writeFileSync(join(root, `${name}.new`), content);
  fs.renameSync(join(root, `${name}.new`), join(root, name));
  return join(root, name);
}
const WIDE = ["utf-16le", "utf-16be", "utf-32le", "utf-32be"];

describe("decodeText", () => {
  const log = (message) => `2026-03-17 10:42:01 INFO started\n2026-03-17 10:42:02 ERROR ${message}\n`;

  it.each(["utf-8", ...WIDE])("reads %s with and without a mark", (encoding) => {
    const text = log("café 日本語 🙂");
    for (const addBOM of [true, false])
      expect(decodeText(iconv.encode(text, encoding, { addBOM }))).toBe(text);
  });

  it.each([
    ["windows-1252", "café"],
    ["windows-1252", "89% — “größer” als 5 €, configuração"],
    ["windows-1250", "błąd połączenia z bazą"],
    ["windows-1251", "Не удалось подключиться к базе данных, повторная попытка"],
    ["shift_jis", "データベースに接続できませんでした。もう一度お試しください"],
    ["gb18030", "无法连接到数据库，请稍后再试，我们的系统正在维护中"],
  ])("reads %s: %s", (encoding, message) => {
    expect(decodeText(iconv.encode(log(message), encoding))).toBe(log(message));
  });

  it("keeps UTF-8 that has a bad byte or a stray zero", () => {
    expect(decodeText(Buffer.concat([Buffer.from("café — x"), Buffer.of(0xff)]))).toBe("café — xÿ");
    expect(decodeText(Buffer.from(log("é\0")))).toBe(log("é\0"));
  });
});

describe("paths", () => {
  it("resolves dangling links, and `..` in a link by where it really is", () => {
    put("real/deep/file");
    fs.symlinkSync("real/deep", join(root, "short"));
    fs.symlinkSync("short/../new/name", join(root, "dangling"));
    fs.symlinkSync("loop", join(root, "loop"));
    expect(realPath(join(root, "dangling/x"))).toBe(join(root, "real/new/name/x"));
    expect(() => realPath(join(root, "loop"))).toThrow(/path_denied/);
  });

  it("refuses hard links to protected files, but not others", () => {
    const agent = { name: "a", filesystem: { allowedPaths: [root], writablePaths: [] } };
    const hardLinks = new HardLinks();
    const refusal = (target, name) => {
      fs.linkSync(put(target), join(root, name));
      return pathChecker(agent, "read", { paths: [join(root, "data")], programs: [], hardLinks })(
        join(root, name),
      )?.code;
    };
    put("data/first");
    expect(refusal("plain", "second-name")).toBeUndefined();
    expect(refusal("data/keys/key", "stolen")).toBe("path_denied");
  });

  it("does not follow a link that appears after the path was judged", async () => {
    const secret = put("outside/file", "secret");
    fs.symlinkSync("outside", join(root, "swapped"));
    fs.symlinkSync(secret, join(root, "swapped-file"));
    for (const name of ["swapped/file", "swapped-file"]) {
      for (const act of [readWhole, replaceFile, appendToFile]) {
        await expect(async () => act(join(root, name), Buffer.from("x"))).rejects.toThrow(/path_denied/);
      }
    }
    expect(() => makeFoldersFor(join(root, "swapped/new/file"))).toThrow(/path_denied/);
    expect(fs.readdirSync(join(root, "outside"))).toEqual(["file"]);
  });

  it("refuses a FIFO and an oversized file at once", () => {
    execFileSync("mkfifo", [join(root, "pipe")]);
    expect(() => readWhole(join(root, "pipe"))).toThrow(/not a regular file/);
    fs.truncateSync(put("large"), FILE_LIMITS.maxReadBytes + 1);
    expect(() => readWhole(join(root, "large"))).toThrow(/limit_exceeded/);
  });
});

describe("listing", () => {
  const names = (pattern) => atOnce(listFiles(join(root, "ws"), pattern, () => true)).map(({ name }) => name);
  for (const name of ["a.log", "a.log.1", ".b.log", "c[1].txt", "x/y/d.log", "a".repeat(250)])
    put(`ws/${name}`);

  it.each([
    ["*.log", ["a.log"]],
    ["**/*.log", ["a.log", "x/y/d.log"]],
    ["./*.{txt,log.[0-9]}", ["a.log.1", "c[1].txt"]],
    [".?.log", [".b.log"]],
    ["c\\[1].*", ["c[1].txt"]],
    [`${"*a".repeat(40)}*b`, []],
  ])("matches %s", (pattern, expected) => expect(names(pattern)).toEqual(expected));

  it.each(["../*", "/etc/*", "{a,b}".repeat(30), "[z-a]"])("refuses %s", (pattern) => {
    expect(() => names(pattern)).toThrow(/invalid_argument|limit_exceeded/);
  });

  it("has a signature that changes only with matching files", () => {
    const signature = () => atOnce(workspaceSignature(join(root, "ws"), "*.log"));
    const before = signature();
    fs.appendFileSync(join(root, "ws/a.log.1"), "x");
    expect(signature()).toBe(before);
    fs.appendFileSync(join(root, "ws/a.log"), "x");
    expect(signature()).not.toBe(before);
  });
});

describe("tail", () => {
  const options = { maxBytes: 1 << 20, maxLines: 1000, flush: false, acceptCopy: false };
  function drain(path, cursor, lines, more = {}) {
    for (let chunk = { more: true }; chunk.more; cursor = chunk.cursor) {
      chunk = tailFile(path, cursor, { ...options, ...more });
      expect(chunk.restarted).toBe(false);
      chunk.lines.forEach((line, index) => {
        const at = chunk.firstLine + index - 1;
        expect(at in lines).toBe(index === 0 && chunk.continued);
        lines[at] = (lines[at] ?? "") + line;
      });
    }
    return cursor;
  }

  it("gives each line once, however the bytes arrive", () => {
    const line = fc.string({ unit: fc.constantFrom("a", " ", "é", "\u0a0a", "\u0100", "🙂") });
    const size = fc.integer({ min: 1, max: 60 });
    const property = fc.property(
      fc.array(line, { minLength: 1 }),
      fc.constantFrom("utf-8", ...WIDE),
      fc.constantFrom("\n", "\r\n"),
      fc.tuple(size, size, size),
      (written, encoding, end, [step, maxBytes, maxLines]) => {
        const bytes = iconv.encode(written.join(end) + end, encoding, { addBOM: true });
        const path = join(root, "grows.log");
        fs.writeFileSync(path, bytes.subarray(0, 4));
        const lines = [];
        for (let at = 4, cursor; at < bytes.length + step; at += step) {
          fs.appendFileSync(path, bytes.subarray(at, at + step));
          cursor = drain(path, cursor, lines, { maxBytes, maxLines });
        }
        expect(lines).toEqual(written);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it.each([1, 7, 1000])(
    "flushes a last line, and splits a huge one between characters (%i bytes)",
    (maxBytes) => {
      const written = ["one", "€".repeat(FILE_LIMITS.maxLineBytes), "two", "last"];
      const lines = [];
      drain(put("huge.log", written.join("\n")), undefined, lines, { flush: true, maxBytes });
      expect(lines).toEqual(written);
    },
  );

  it("starts again after a longer rewrite, even with the same first lines", () => {
    const head = "same\n".repeat(2000);
    const path = put("rewritten.log", `${head}old\n`);
    const cursor = drain(path, undefined, []);
    fs.writeFileSync(path, `${head}new\nand more\n`);
    expect(tailFile(path, cursor, options)).toMatchObject({ restarted: true, firstLine: 1 });
  });

  it("goes on in a copy only when asked to, and refuses a foreign cursor", () => {
    const { cursor } = tailFile(put("one.log", "a\n"), undefined, options);
    const copy = put("two.log", "a\nb\n");
    expect(tailFile(copy, cursor, options).lines).toEqual(["a", "b"]);
    expect(tailFile(copy, cursor, { ...options, acceptCopy: true }).lines).toEqual(["b"]);
    expect(() => tailFile(copy, '{"v":2}', options)).toThrow(/invalid_argument/);
  });
});
