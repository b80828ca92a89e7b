import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import bolt11 from "bolt11";
import { expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const PREIMAGE = "a1".repeat(32);
const WALLET = `[economics]\nbitcoin_usd = 100000\nwallet_command = [${JSON.stringify(process.execPath)}, "wallet.cjs"]\n`;

/** A page that costs 100 sat, which is $0.10. */
async function paywall({
  economics = WALLET,
  agent = "[agents.spend]\ndaily_budget_usd = 1",
  preimage = PREIMAGE,
  accepts = true,
}) {
  const tags = [
    { tagName: "payment_hash", data: createHash("sha256").update(PREIMAGE, "hex").digest("hex") },
    { tagName: "description", data: "a page" },
  ];
  const invoice = bolt11.sign(bolt11.encode({ satoshis: 100, tags }), "11".repeat(32)).paymentRequest;
  const server = await httpServer(({ headers }, response) => {
    if (accepts && headers.authorization === `L402 bWFj:${PREIMAGE}`)
      response.end(`paid for with ${headers.authorization}`);
    else
      response
        .writeHead(402, { "www-authenticate": `L402 macaroon="bWFj", invoice="${invoice}"` })
        .end("pay first");
  });
  const project = new Project({
    "wallet.cjs": `require("fs").appendFileSync("payments", "x"); console.log("preimage: ${preimage}")`,
    "runtime.toml":
      economics +
      (await scripted(
        "reader",
        `attempt(() => ctx.httpFetch("${server.url}/page").body)`,
        `capabilities = ["http", "spend"]\n${endpoint("site", server.url)}${agent}`,
      )),
  });
  const read = async () => (await project.once()).said("reader").at(-1);
  return {
    project,
    server,
    read,
    payments: () => (existsSync(project.path("payments")) ? project.read("payments").length : 0),
  };
}

it("pays once, retries, and keeps the token across restarts and out of the agent's sight", async () => {
  const { project, server, read, payments } = await paywall({});
  expect([await read(), await read()]).toEqual(Array(2).fill("paid for with L402 bWFj:[REDACTED]"));
  expect([payments(), server.requests.length]).toEqual([1, 3]);
  const { receipts } = await project.json(["audit", "export"]);
  expect(receipts.filter(({ facts }) => facts?.spend)).toMatchObject([
    { outcome: "ok", facts: { millisatoshis: 100_000 } },
  ]);
});

it.each([
  ["with no wallet", { economics: "" }, /^payment_failed: .*no wallet/, 0],
  ["with no budget", { agent: "" }, /^no_budget_configured/, 0],
  ["over the budget", { agent: "[agents.spend]\ndaily_budget_usd = 0.09" }, /^budget_exceeded/, 0],
  ["on a barred rail", { agent: '[agents.spend]\nallowed_rails = ["inference"]' }, /^rail_not_allowed/, 0],
  ["in simulation", { agent: "[agents.spend]\nsimulation_mode = true" }, /simulat/, 0],
  [
    "unapproved",
    { agent: "[agents.spend]\n[agents.approval]\nspend = true\ntimeout_secs = 0.1" },
    /^approval_timeout/,
    0,
  ],
  ["with a wrong preimage", { preimage: "b2".repeat(32) }, /^payment_failed: .*no preimage/, 1],
  ["when the server asks again", { accepts: false }, /^pay first$/, 1],
])("%s", async (_name, options, said, paid) => {
  const { read, payments } = await paywall(options);
  expect([await read(), payments()]).toEqual([expect.stringMatching(said), paid]);
});
