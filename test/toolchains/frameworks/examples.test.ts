/** The examples that use no library. */
import { once } from "node:events";
import { join } from "node:path";
import { expect, it } from "vitest";
import { WebSocketServer } from "ws";
import { onCleanUp, Project, ROOT, until } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

async function example(name, entry) {
  const project = new Project({ "runtime.toml": `[[agents]]\nname = "a"\nwasm = "a.wasm"\n${entry}` });
  await project.json(["build", join(ROOT, "examples", `${name}.ts`), "-o", "a.wasm"]);
  return project;
}

it("examples/sql.ts counts its runs", async () => {
  const project = await example("sql", 'capabilities = ["database"]');
  expect((await project.once()).said("a")).toEqual(["This is run 1."]);
  expect((await project.once()).said("a")).toEqual(["This is run 2."]);
});

it("examples/websocket.ts asks for a price", async () => {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 }).on("connection", (socket) =>
    socket.on("message", (data) => socket.send(JSON.stringify({ ...JSON.parse(data), price: 7 }))),
  );
  await once(server, "listening");
  onCleanUp(() => server.close());
  const prices = endpoint("prices", `ws://127.0.0.1:${server.address().port}`);
  const project = await example("websocket", `capabilities = ["websocket"]\n${prices}`);
  expect((await project.once()).said("a")).toEqual(["ACME is at 7."]);
});

it("examples/approvals.ts refunds only when a person agrees", async () => {
  const shop = await httpServer();
  const project = await example(
    "approvals",
    `capabilities = ["http", "config.read"]\nenv.SHOP_URL = "${shop.url}"\ntick_interval_secs = 1
    approval.capabilities = ["http.request"]\n${endpoint("shop", shop.url)}`,
  );
  const node = await project.start();
  const decide = async (decision) => {
    const { id } = await until(async () => (await node.api("approvals"))[0]);
    expect(shop.requests).toEqual([]);
    await project.json(["approvals", decision, id]);
  };
  await decide("deny");
  await decide("approve");
  await until(async () => (await node.said("a")).includes("The shop answered 200."));
  expect(await node.said("a")).toContain("The refund was declined.");
  expect(shop.requests).toMatchObject([{ url: "/refunds", body: '{"order":1042,"amount":25}' }]);
});
