import fs from "node:fs";
import fc from "fast-check";
import { expect, it } from "vitest";
import { atOnce } from "../../../runtime/base/common/slices.ts";
import { collapsePadding } from "../../../runtime/engine/policy/presentation.ts";
import { guest, scripted } from "../../support/guests.ts";
import { Project, until } from "../../support/project.ts";
import { seeded } from "../../support/seed.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const next = (node) => until(async () => (await node.api("approvals"))[0]);
const asking = (server) =>
  `capabilities = ["http"]\napproval.http = true\nfuel_limit = 0\n${endpoint("shop", server.url)}`;

it("shows what padding would hide, scores all of an action, and offers the whole", async () => {
  const server = await httpServer();
  const script = `const noise = Array.from({ length: 40000 }, (_, n) => n).join();
    for (const pad of [" ".repeat(300000), "\\n".repeat(500), "\\u200b\\t".repeat(200000), "ab".repeat(200000), noise])
      attempt(() => ctx.httpRequest("POST", "${server.url}", {}, "{" + pad + '"action":"delete"' + pad + "}"))`;
  const project = new Project({ "runtime.toml": await scripted("buyer", script, asking(server)) });
  const node = await project.start();
  for (const count of ["300,000 blank", "500 blank", "400,000 blank", '"ab" 200,000 times']) {
    const { id, detail, risk_reasons, hidden_chars } = await next(node);
    expect(detail).toContain(count);
    expect([detail.includes('"action":"delete"'), detail.length < 200, hidden_chars]).toEqual([
      true,
      true,
      0,
    ]);
    expect(risk_reasons.join()).toMatch(/destructive.*padding/);
    await node.api(`approvals/${id}`, { decision: "deny" });
  }
  const { id, detail, risk_reasons } = await next(node);
  expect(detail).not.toContain("delete");
  expect(risk_reasons.join()).toMatch(/destructive.*not shown/);
  expect((await project.akshi(["approvals", "show", id])).stdout).toMatch(
    /\nNOT SHOWN: [\d,]+ characters.*--full/,
  );
  const whole = (await project.json(["approvals", "show", id, "--full"])).detail;
  await node.api(`approvals/${id}`, { decision: "approve" });
  await until(() => server.requests.length > 0);
  expect(whole).toBe(`POST ${server.url}/\n\n${server.requests[0].body}`);
});

it("loses nothing by collapsing a repeat", () => {
  const part = fc
    .tuple(fc.stringMatching(/^[a-c]{1,5}$/), fc.nat(400))
    .map(([unit, times]) => unit.repeat(times));
  const property = fc.property(fc.array(part, { maxLength: 5 }), (parts) => {
    const collapsed = atOnce(collapsePadding(parts.join("")));
    expect(
      collapsed.replace(/\["(\w+)" ([\d,]+) times\]/g, (_all, unit, times) =>
        unit.repeat(times.replace(",", "")),
      ),
    ).toBe(parts.join(""));
  });
  fc.assert(property, seeded());
});

it("ends an always when the agent's module changes", async () => {
  const server = await httpServer();
  const build = async (body) =>
    fs.readFileSync(
      await guest(
        `export default { tick(ctx) { ctx.httpRequest("POST", ctx.job().prompt, {}, "${body}"); } };`,
      ),
    );
  const entry = `[[agents]]\nname = "buyer"\nwasm = "agent.wasm"\nprompt = "${server.url}"\n${asking(server)}`;
  const project = new Project({ "runtime.toml": entry, "agent.wasm": await build("old") });
  const node = await project.start();
  await project.json(["approvals", "approve", (await next(node)).id, "--always"]);
  await until(async () => (await node.status("buyer")).ticks === 1);
  await node.api("agents/buyer/run", {});
  await until(() => server.requests.length === 2);
  project.write("agent.wasm", await build("new"));
  await project.json(["reload"]);
  expect((await next(node)).detail).toContain("new");
  expect(await node.api("approvals/always")).toEqual([]);
  expect(server.requests.map(({ body }) => body)).toEqual(["old", "old"]);
});
