import { generateKeyPairSync } from "node:crypto";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { exportedReceipts, exportHeader } from "../../../runtime/record/audit/export.ts";
import { Receipts } from "../../../runtime/record/audit/receipts.ts";
import { renderExport } from "../../../runtime/record/audit/render.ts";
import { verifyExport } from "../../../runtime/record/audit/verify.ts";
import { Identity } from "../../../runtime/record/identity/identity.ts";
import { Signer } from "../../../runtime/record/identity/signer.ts";
import { Database } from "../../../runtime/base/store/database.ts";
import { Project } from "../../support/project.ts";
import { seeded } from "../../support/seed.ts";
import { secondOpinion } from "./second-opinion.ts";
import { atOnce } from "../../../runtime/base/common/slices.ts";

const DAY_MS = 86_400_000;
const project = new Project();

/** Three chains of eight receipts, one a day from 1 March. */
function history() {
  const time = { now: Date.parse("2026-03-01T12:00:00Z") };
  const identity = new Identity(generateKeyPairSync("ed25519").privateKey);
  const source = {
    database: new Database(":memory:"),
    identity,
    clock: () => time.now,
    config: { name: "test", agents: [] },
  };
  const receipts = new Receipts(source.database, identity, source.clock);
  const append = (agent, target = "é 😀 \u2028 \ud800") =>
    receipts.append(agent, {
      kind: "call",
      action: "host.db-query",
      target,
      outcome: "ok",
      facts: { rows: 1.5 },
    });
  for (let day = 0; day < 8; day++, time.now += DAY_MS) for (const agent of ["a", "b", "c"]) append(agent);
  const text = (filter = {}, format = "json") => {
    const header = exportHeader(source, filter);
    return [...renderExport(format, header, exportedReceipts(source.database, header))].join("");
  };
  return { ...source, receipts, append, text, exported: (filter) => JSON.parse(text(filter)) };
}

function verdictOn(content, signer?) {
  project.write(
    "export.json",
    typeof content === "string" || Buffer.isBuffer(content) ? content : JSON.stringify(content),
  );
  return verifyExport(project.path("export.json"), signer);
}

it("gives the did:key vectors, and each agent a key of its own", () => {
  expect(Signer.fromSeed(Buffer.alloc(32)).did).toBe(
    "did:key:z6MkiTBz1ymuepAQ4HEHYSF1H8quG5GLVVQR3djdX3mDooWp",
  );
  const { key, did } = Signer.fromSeed(Buffer.alloc(32).fill(1, 31));
  expect(did).toBe("did:key:z6MkjchhfUsD6mmvni8mCdXHw216Xrm9bQe2mBH1P5RDjVJG");
  expect(new Identity(key).agent("a").did).toBe(new Identity(key).agent("a").did);
  expect(
    new Set([
      did,
      new Identity(key).agent("a").did,
      new Identity(key).agent("b").did,
      history().identity.agent("a").did,
    ]).size,
  ).toBe(4);
});

describe("an export", () => {
  it.each([
    [{}, 24],
    [{ agent: "b" }, 8],
    [{ since: "2026-03-03", until: "2026-03-04" }, 6],
    [{ until: "2026-03-02T00:00:00Z" }, 3],
    [{ limit: 5 }, 5],
    [{ agent: "c", until: "2026-03-05", limit: 2 }, 2],
    [{ since: "2030-01-01" }, 0],
  ])("filtered by %j verifies on its own", async (filter, count) => {
    const { text, exported, identity } = history();
    expect(await secondOpinion(exported(filter))).toBe(count);
    for (const format of ["json", "jsonl"])
      expect(await verdictOn(text(filter, format), identity.node.did)).toMatchObject({
        valid: true,
        receipts: count,
      });
  });

  it("verifies after being indented, sorted or saved as UTF-16", async () => {
    const { exported, text } = history();
    const sorted = (_key, value) =>
      value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value;
    const copies = [
      JSON.stringify(exported(), sorted, 2),
      Buffer.from(`\uFEFF${text().replaceAll("\n", "\r\n")}`, "utf16le"),
      `\uFEFF${text({}, "jsonl")}`,
    ];
    for (const copy of copies) expect(await verdictOn(copy)).toMatchObject({ valid: true, receipts: 24 });
  });

  it("is caught, at the first bad receipt, when any is changed, removed, moved, repeated or cut off", async () => {
    const { exported } = history();
    const original = exported();
    const ways = {
      change: (all, at, other) => {
        const fields = Object.keys(all[at]);
        all[at][fields[other % fields.length]] += "0";
      },
      addField: (all, at) => (all[at].note = 1),
      remove: (all, at) => all.splice(at, 1),
      swap: (all, at, other) => ([all[at], all[other]] = [all[other], all[at]]),
      replace: (all, at, other) => (all[at] = all[other]),
      repeat: (all, at) => all.splice(at, 0, all[at]),
      cutEnd: (all, at) => all.splice(at),
      cutStart: (all, at) => all.splice(0, at + 1),
    };
    const tampering = fc.asyncProperty(
      fc.constantFrom(...Object.keys(ways)),
      fc.nat(23),
      fc.nat(23),
      async (way, at, other) => {
        const copy = structuredClone(original);
        ways[way](copy.receipts, at, other);
        fc.pre(JSON.stringify(copy) !== JSON.stringify(original));
        const first = original.receipts.find(
          (receipt, index) => JSON.stringify(receipt) !== JSON.stringify(copy.receipts[index]),
        );
        expect(await verdictOn(copy)).toMatchObject({
          valid: false,
          first_bad: first ? { agent: first.agent, seq: first.seq } : null,
        });
      },
    );
    await fc.assert(tampering, seeded(400));
  });

  it("is caught when its text is cut anywhere, or any character is changed", async () => {
    const { text } = history();
    const edit = fc.asyncProperty(
      fc.constantFrom(text().trim(), text({}, "jsonl").trim()),
      fc.noBias(fc.nat()),
      fc.boolean(),
      async (whole, place, cut) => {
        const at = place % whole.length;
        const edited =
          whole.slice(0, at) + (cut ? "" : (whole[at] === "7" ? "8" : "7") + whole.slice(at + 1));
        expect(
          (await verdictOn(edited).catch((error) => ({ valid: error.code !== "verification_failed" }))).valid,
        ).toBe(false);
      },
    );
    await fc.assert(edit, seeded());
  });

  it("is caught without a whole chain, with a key twice, or from another node", async () => {
    const { exported, text, identity } = history();
    const { heads, receipts, ...rest } = exported();
    expect(
      (await verdictOn({ ...rest, heads: heads.slice(1), receipts: receipts.slice(8) })).problem,
    ).toMatch(/header/);
    expect(
      (
        await verdictOn(text().replace('"outcome"', '"outcome":"denied","outcome"')).catch((error) => ({
          problem: error.detail,
        }))
      ).problem,
    ).toMatch(/same key twice/);
    expect((await verdictOn(text().replace("\n]}", '\n],"receipts":[]}'))).valid).toBe(false);
    expect((await verdictOn(text().replace("\n]}", '\n],"audited":true}'))).valid).toBe(false);
    expect((await verdictOn(history().text(), identity.node.did)).problem).toMatch(/not by did:key/);
  });

  it("as CSV holds no formula", () => {
    const { append, text } = history();
    append("c", '=cmd|"/c calc"!A1\x1b[2J');
    expect(text({ limit: 1 }, "csv").split("\n")[1]).toContain(`"'=cmd|""/c calc""!A1\\u001b[2J"`);
  });
});

describe("retention", () => {
  it("leaves a checkpoint from which the rest verifies and the chain goes on", async () => {
    const { receipts, append, exported } = history();
    atOnce(receipts.prune(3 * DAY_MS));
    expect(exported().heads[0]).toMatchObject({ first_seq: 6, checkpoint: { seq: 5 } });
    expect(await verdictOn(exported())).toMatchObject({ valid: true, receipts: 9 });
    atOnce(receipts.prune(0));
    expect(append("a")).toBe(9);
    expect(await verdictOn(exported())).toMatchObject({ valid: true, receipts: 1 });
  });

  it("does not cover rows that someone deleted from the database", async () => {
    const { database, exported } = history();
    database.sql("DELETE FROM receipts WHERE agent = 'c' AND seq = 4").run();
    expect((await verdictOn(exported())).first_bad).toEqual({ agent: "c", seq: 4 });
    database.sql("DELETE FROM receipts WHERE agent = 'a' AND seq < 3").run();
    expect((await verdictOn(exported())).problem).toMatch(/before 3 are gone/);
  });
});
