import { spawnSync } from "node:child_process";
import fs from "node:fs";
import fc from "fast-check";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { byRules } from "../../agents/test-runner/classify.ts";
import { casesIn, formatOf } from "../../agents/test-runner/formats.ts";
import { Project } from "../support/project.ts";
import { startOllama } from "../support/vendors/ollama.ts";

// The SDK's index imports the host, which exists only inside a component.
vi.mock("akshi-sdk", () => import("../../sdk/typescript/guest/text.ts"));

const ENTRY =
  '[[agents]]\nname = "tests"\ntemplate = "test-runner"\nworkspace_dir = "in"\nfuel_limit = 200000000\n';
const JUNIT = `<?xml version="1.0"?><testsuite name="shop"><!-- <testcase name="no"><failure/></testcase> -->
<testcase classname="Cart" name="a > b &amp; &#233;"><failure message='said "no"'/><failure>again</failure></testcase>
<testcase name="prints"><system-out><![CDATA[<failure> ]] \x1b]]></system-out></testcase>
<testcase name="retried"><flakyFailure message="once"/></testcase><testcase name="off"><skipped/></testcase>
<testcase name="crashes"><error><![CDATA[boom]]></error></testcase><testcase name="cut"><failure>off`;
const TAP = `TAP version 14
# Subtest: cart
    not ok 1 - adds
      ---
      output: |
        not ok 9 - quoted
        ...
      ...
    not ok 2 - later # TODO
    1..2
not ok 1 - cart
    ok 1 - fine
not ok 2 - hook
not ok
ok 4 # SKIP
Bail out! no database`;
const LOGS: [string, string, string[]][] = [
  ["JUnit", JUNIT, ["Cart › a > b & é", "shop › crashes", "shop › cut"]],
  ["TAP", TAP, ["cart › adds", "hook", "a.txt #", "a.txt bailed out"]],
  [
    "pytest",
    "t.py::test_a FAILED [ 50%]\nt.py::test_b PASSED\nFAILED t.py::test_a - assert 0",
    ["t.py::test_a"],
  ],
  [
    "unittest",
    "FAIL: test_a (m.T.test_a)\nERROR: test_b (m.T)\nFAILED (failures=1)",
    ["test_a (m.T.test_a)", "test_b (m.T)"],
  ],
  [
    "Go",
    "--- FAIL: TestA (0s)\n  --- PASS: TestA/x (0s)\n  --- FAIL: TestA/y (0s)\nFAIL\nok  \tshop\t1s",
    ["TestA/y"],
  ],
  ["Cargo", "test a::b ... FAILED\n---- a::b stdout ----\npanicked\ntest result: FAILED. 0 passed", ["a::b"]],
  ["Jest", "\x1b[31m  ● Cart › adds\x1b[0m\n  ● Console\n  ● Cart › adds", ["Cart › adds"]],
  ["GoogleTest", "[  FAILED  ] A.B (0 ms)\n[  FAILED  ] 1 test, listed below:\n[  FAILED  ] A.B", ["A.B"]],
];

describe("reading reports", () => {
  it.each(LOGS)("finds each failed case of %s once, wherever the pieces end", (_, text, expected) => {
    const failedIn = (size: number) => {
      let format = formatOf("a.txt", text);
      const cases = [];
      for (let at = 0; at < text.length; at += size) {
        cases.push(
          ...casesIn(
            { source: "a.txt", text: text.slice(at, at + size), last: at + size >= text.length },
            format,
          ),
        );
        format = JSON.parse(JSON.stringify(format));
      }
      return cases
        .filter(({ outcome, repeated }) => outcome === "failed" && !repeated)
        .map(({ name }) => name);
    };
    const sizes = fc.integer({ min: 1, max: text.length });
    fc.assert(
      fc.property(sizes, (size) => void expect(failedIn(size)).toEqual(expected)),
      { seed: 6, examples: [[1], [2], [text.length]] },
    );
  });

  it.each([
    ["connect ECONNREFUSED", ["passed"], "environment"],
    ["expected 1", ["failed", "passed"], "flake"],
    ["expected 1", ["flaky"], "flake"],
    ["timed out", [], "flake"],
    ["timed out", ["flaky", "failed", "failed"], "regression"],
    ["expected 1", ["passed", "passed"], "regression"],
  ])("takes %s after %j for %s", (message, history, category) => {
    expect(byRules({ name: "", outcome: "failed", message }, history).category).toBe(category);
  });
});

describe("the test runner", () => {
  it("counts the failures of real, huge and UTF-16 reports, within a small fuel limit", async () => {
    const many = Array.from(
      { length: 3000 },
      (_, index) => `<testcase name="t${index}">${index % 10 ? "" : "<failure/>"}</testcase>`,
    );
    const project = new Project({
      "runtime.toml": ENTRY,
      "in/huge.xml": `<testsuite>${many.join("")}</testsuite>`,
      "in/dense.tap": Array.from({ length: 1000 }, (_, index) => `not ok ${index}\n`).join(""),
      "in/wide.tap": Buffer.from(`\ufeff${TAP.replaceAll("\n", "\r\n")}`, "utf16le"),
      "in/empty.txt": "",
      "a.mjs": `import { describe, it } from "node:test";
        describe("a", () => { it("b", () => { throw 1; }); it("c", () => {}); it.todo("d", () => { throw 1; }); });`,
    });
    project.write(
      "in/node.txt",
      spawnSync(process.execPath, ["--test-reporter=tap", project.path("a.mjs")]).stdout,
    );
    const { findings, agents } = await project.once();
    expect(agents[0].error).toBeNull();
    const counts = {};
    for (const { source, count } of findings) counts[source] = (counts[source] ?? 0) + count;
    expect(counts).toEqual({ "huge.xml": 300, "dense.tap": 1000, "wide.tap": 4, "node.txt": 1 });
    expect((await project.once()).findings).toEqual([]);
  });

  it("uses a case's history, and then a model's verdict", async () => {
    const project = new Project({ "runtime.toml": ENTRY });
    const run = async (report: string) => {
      project.write("in/last.tap", `1..1\n${report} 1 - pays\n`);
      return (await project.once()).findings;
    };
    expect(await run("not ok")).toMatchObject([{ severity: "error", classified_by: "rules" }]);
    expect(await run("ok")).toEqual([]);
    expect(await run("not ok")).toMatchObject([
      { severity: "warning", attributes: { category: "flake", history: ["failed", "passed"] } },
    ]);

    const ollama = await startOllama(
      JSON.stringify({ verdicts: [{ category: "environment", confidence: 0.7, reason: "DNS" }] }),
    );
    onTestFinished(ollama.close);
    fs.appendFileSync(
      project.path("runtime.toml"),
      `[[router.routes]]\nname = "local"\nprovider = "ollama"\nmodel = "llama3.2"\nbase_url = "${ollama.url}"`,
    );
    expect(await run("not ok")).toMatchObject([
      { classified_by: "local", attributes: { category: "environment", confidence: 0.7 } },
    ]);
  });
});
