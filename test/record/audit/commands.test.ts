import { execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import Sqlite from "better-sqlite3";
import { beforeAll, expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";
import { assertSigned, secondOpinion } from "./second-opinion.ts";

const project = new Project();
const elsewhere = new Project();
let server;

beforeAll(async () => {
  server = await httpServer();
  const script = `attempt(() => ctx.httpRequest("POST", "${server.url}/order", {}, "one")); attempt(() => ctx.dbQuery("SELECT 1"));`;
  project.write(
    "runtime.toml",
    `[identity]\ndid = "did:web:node.example.com"\n${await scripted("buyer", script, `capabilities = ["http"]\n${endpoint("shop", server.url)}`)}`,
  );
  await project.once();
});

it("exports an attestation, an intent, its outcome and a denial, which verify with no node or config", async () => {
  const { stdout, json } = await project.akshi(["audit", "export", "--format", "json"]);
  expect(json.receipts.map(({ kind, outcome }) => `${kind} ${outcome}`)).toEqual([
    "attestation ok",
    "intent unknown",
    "call ok",
    "denial denied",
  ]);
  expect(await secondOpinion(json)).toBe(4);
  const { did } = await project.json(["identity"]);
  elsewhere.write("receipts.json", stdout);
  expect(await elsewhere.json(["audit", "verify", "receipts.json", "--signer", did])).toMatchObject({
    valid: true,
    signer: did,
    unknown_outcomes: 0,
  });

  elsewhere.write("receipts.json", stdout.replace("/order", "/other"));
  expect(await elsewhere.akshi(["verify-audit", "receipts.json"])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("receipt #2 of buyer: it was changed"),
  });
  elsewhere.write("one.json", JSON.stringify(json.receipts[2]));
  expect(await elsewhere.json(["verify-receipt", "one.json"])).toMatchObject({ valid: true, seq: 3 });
  elsewhere.write("one.json", JSON.stringify({ ...json.receipts[2], outcome: "error" }));
  expect((await elsewhere.akshi(["verify-receipt", "one.json"])).code).toBe(1);
});

it("attests an agent's module and grants, and serves the DID document to anyone", async () => {
  const { attestation, node: did } = await project.json(["identity", "--agent", "buyer"]);
  expect(attestation).toMatchObject({
    node: did,
    grants: { capabilities: ["http.request"], endpoints: [server.url] },
  });
  await assertSigned(did, attestation);
  expect(statSync(project.path("akshi-data/security/node_key.pem")).mode & 0o777).toBe(0o600);
  const node = await project.start();
  expect(await (await fetch(`${node.url}/.well-known/did.json`)).json()).toMatchObject({
    id: "did:web:node.example.com",
    verificationMethod: [{ publicKeyMultibase: did.slice("did:key:".length) }],
  });
  const exported = await node.api("receipts");
  expect(exported.receipts.filter(({ kind }) => kind === "attestation")).toHaveLength(1);
  expect(await secondOpinion(exported)).toBeGreaterThan(3);
  await node.stop();
});

it("signs a file, and notices a change to it", async () => {
  project.write("message.json", "{}");
  project.write("message.sig", (await project.akshi(["sign-payload", "message.json"])).stdout);
  expect((await project.akshi(["verify-payload", "message.json"])).code).toBe(0);
  project.write("message.json", "{ }");
  expect((await project.akshi(["verify-payload", "message.json"])).code).toBe(1);
});

it("makes a bundle that verifies packed or unpacked, until it is changed", async () => {
  await project.json(["audit", "bundle", "--output", elsewhere.path("audit.tar.gz")]);
  expect((await elsewhere.json(["audit", "verify-bundle", "audit.tar.gz"])).valid).toBe(true);
  execFileSync("tar", ["xzf", "audit.tar.gz"], { cwd: elsewhere.dir });
  expect((await elsewhere.json(["verify-bundle", "manifest.json", "manifest.sig"])).valid).toBe(true);
  elsewhere.write("did.json", "{}");
  expect(await elsewhere.akshi(["verify-bundle", "manifest.json", "manifest.sig"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("did.json was changed"),
  });
});

it("makes no request whose receipt cannot be written", async () => {
  const database = new Sqlite(project.path("akshi-data/node.db"));
  database
    .exec("CREATE TRIGGER full BEFORE INSERT ON receipts BEGIN SELECT raise(ABORT, 'no room'); END")
    .close();
  const before = server.requests.length;
  expect((await project.once()).said("buyer")[0]).toContain("no room");
  expect(server.requests).toHaveLength(before);
});
