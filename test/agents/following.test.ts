// The log monitor's own code on real files, outside the sandbox: many histories cost little here.
// built-in.test.ts runs it as users do.
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { context } from "akshi-sdk";
import fc from "fast-check";
import { afterEach, beforeEach, expect, it, vi } from "vitest";
import LogMonitor from "../../agents/log-monitor/index.ts";

const host = vi.hoisted(() => ({
  folder: "",
  once: false,
  backlog: false,
  marks: new Map(),
  found: new Map(),
}));
vi.mock("akshi:runtime/host@0.1.0", () => ({ log() {} }));
vi.mock("akshi:runtime/database@0.1.0", () => ({}));
vi.mock("akshi:runtime/journal@0.1.0", () => ({}));
vi.mock("akshi:runtime/tasks@0.1.0", () => ({}));
vi.mock("akshi:runtime/inference@0.1.0", () => ({ routes: () => "[]" }));
vi.mock("akshi:runtime/tick@0.1.0", () => ({
  job: () => JSON.stringify({ workspace_dir: host.folder, once: host.once }),
  // Enough for three lines a batch.
  fuelLeft: () => 750_000,
  again: (delayMs) => void (host.backlog ||= delayMs === 0),
}));
vi.mock("akshi:runtime/findings@0.1.0", () => ({
  checkpoints: (prefix) =>
    [...host.marks].filter(([key]) => key.startsWith(prefix)).map(([key, value]) => ({ key, value })),
  report(findings, marks) {
    for (const one of findings) {
      host.found.set(one.key, { ...one, count: (host.found.get(one.key)?.count ?? 0) + Number(one.count) });
    }
    for (const { key, value } of marks) {
      if (value === undefined) host.marks.delete(key);
      else host.marks.set(key, value);
    }
  },
}));
vi.mock("akshi:runtime/files@0.1.0", async () => {
  const [{ listFiles }, { identityOf }, { tailFile }, { atOnce }] = await Promise.all([
    import("../../runtime/services/files/list.ts"),
    import("../../runtime/services/files/real-path.ts"),
    import("../../runtime/services/files/tail.ts"),
    import("../../runtime/base/common/slices.ts"),
  ]);
  const find = (folder, pattern) =>
    atOnce(listFiles(folder, pattern, () => true)).map(({ name, stats }) => ({
      name,
      identity: identityOf(stats),
      size: Number(stats.size),
      modifiedMs: Number(stats.mtimeMs),
    }));
  const hosted =
    (call) =>
    (...args) => {
      try {
        return call(...args);
      } catch (error) {
        throw Object.assign(error, {
          payload: error.code === "ENOENT" ? "not_found: no such file" : error.message,
        });
      }
    };
  return { find: hosted(find), tail: hosted(tailFile) };
});

let clock = Date.now() / 1000 - 100_000;
const at = (name) => join(host.folder, name);
/** File times are too coarse to order steps that follow each other this quickly. */
const touch = (name) => fs.utimesSync(at(name), ++clock, clock);
function append(name, text) {
  fs.appendFileSync(at(name), text);
  touch(name);
}
let serial = 0;
const errors = (count) => Array.from({ length: count }, () => `ERROR job ${serial++} failed\n`).join("");

/** Each tick is a new instance, as after a crash. Returns the count so far. */
function catchUp() {
  do {
    host.backlog = false;
    new LogMonitor().tick(context);
  } while (host.backlog);
  return [...host.found.values()].reduce((sum, { count }) => sum + count, 0);
}

const reset = () => {
  Object.assign(host, { once: false, marks: new Map(), found: new Map() });
  host.folder = fs.mkdtempSync(join(tmpdir(), "akshi-follow-"));
};
const remove = () => fs.rmSync(host.folder, { recursive: true });
beforeEach(reset);
afterEach(remove);

it("counts each line once through any history of rotations", () => {
  const step = fc.constantFrom(
    "write",
    "write",
    "tick",
    "rename",
    "copytruncate",
    "rewrite",
    "replace",
    "late",
  );
  const property = fc.property(
    fc.array(fc.tuple(step, fc.integer({ min: 1, max: 7 })), { size: "medium", maxLength: 25 }),
    (steps) => {
      remove();
      reset();
      let [written, generation, renamed] = [1, 0, undefined];
      const write = (name, count) => {
        append(name, errors(count));
        written += count;
      };
      append("app.log", errors(1));
      catchUp();
      for (const [kind, count] of steps) {
        if (kind === "write") write("app.log", count);
        if (kind === "late" && renamed) write(renamed, count);
        if (kind === "tick" || kind === "rewrite" || kind === "replace") expect(catchUp()).toBe(written);
        if (kind === "rename") fs.renameSync(at("app.log"), at((renamed = `app.log.${++generation}`)));
        if (kind === "copytruncate") append(`app.log.${++generation}`, fs.readFileSync(at("app.log")));
        if (kind === "copytruncate" || kind === "rewrite") fs.truncateSync(at("app.log"));
        if (kind === "replace") {
          append("next.tmp", fs.readFileSync(at("app.log")));
          fs.renameSync(at("next.tmp"), at("app.log"));
        }
        if (["rename", "copytruncate", "rewrite", "replace"].includes(kind)) write("app.log", count);
      }
      expect(catchUp()).toBe(written);
    },
  );
  fc.assert(property, { seed: 2, numRuns: 60 });
});

it.each(["app.1.log", "old.txt", "archive/app.log"])("finishes a file that was renamed to %s", (name) => {
  append("app.log", errors(2));
  catchUp();
  append("app.log", errors(3));
  fs.mkdirSync(at("archive"));
  fs.renameSync(at("app.log"), at(name));
  append("app.log", errors(4));
  expect(catchUp()).toBe(9);
});

it("leaves alone the generations from before it started", () => {
  append("app.log.1", errors(5));
  append("app.log", errors(1));
  catchUp();
  fs.renameSync(at("app.log.1"), at("app.log.2"));
  fs.renameSync(at("app.log"), at("app.log.1"));
  expect(catchUp()).toBe(1);
});

it("waits for a line's end, and counts a flushed line only once", () => {
  append("app.log", "ERROR disk");
  expect(catchUp()).toBe(0);
  host.once = true;
  expect(catchUp()).toBe(1);
  append("app.log", " failed\n2026-03-17 10:00:00 WA");
  expect(catchUp()).toBe(1);
  append("app.log", "RN slow\n");
  expect(catchUp()).toBe(2);
});

it("keeps a trace with its line across ticks, with its start and its end", () => {
  const frames = Array.from({ length: 300 }, (_, index) => `\tat a.B.step${index}(B.java:1)`);
  for (const line of [
    "ERROR it broke",
    "java.io.IOException: x",
    frames.join("\n"),
    "Caused by: a.RootError",
  ]) {
    append("app.log", `${line}\n`);
    expect(catchUp()).toBe(1);
  }
  const [{ detail }] = host.found.values();
  expect(detail).toMatch(/^ERROR it broke\njava.io.IOException: x\n.*\n…\n.*RootError$/s);
  expect(detail.length).toBeLessThanOrEqual(4000);
});
