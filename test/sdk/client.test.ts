import { expect, it } from "vitest";
import { AkshiClient } from "../../sdk/typescript/client/index.ts";
import { TOKEN, until } from "../support/project.ts";
import { startGuardedNode } from "./guarded-node.ts";

it("the client reads, posts, streams, approves and sends tasks", async () => {
  const baseUrl = await startGuardedNode();
  const client = new AkshiClient({ baseUrl, token: TOKEN });
  expect(await client.health()).toEqual({ ok: true, status: "ok" });
  expect(await client.status()).toMatchObject([{ name: "worker" }]);
  await expect(new AkshiClient({ baseUrl }).status()).rejects.toMatchObject({
    statusCode: 401,
    error: "unauthorized",
  });

  const events = await client.events();
  const record = (index: number) => ({
    agent: "scanner",
    severity: "high" as const,
    title: `hole ${index}`,
    detail: "",
  });
  await client.postFindings([record(0)]);
  for await (const { type, data } of events) if (type === "finding" && data.title === "hole 0") break;
  await client.postFindings(Array.from({ length: 1200 }, (_, index) => record(index + 1)));
  await expect(client.postFindings([record(-1), { ...record(-2), title: "" }])).rejects.toMatchObject({
    statusCode: 400,
  });
  expect(await client.findings()).toHaveLength(1201);

  const { id } = await client.sendTask("worker", "note");
  const approval = await until(async () => (await client.approvals())[0]);
  await client.decide(approval.id, "approve");
  await until(async () => (await client.task(id)).status === "completed");
  expect(await client.logs(0, { agent: "worker" })).toContainEqual(
    expect.objectContaining({ message: "stored note" }),
  );
});
