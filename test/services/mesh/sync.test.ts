import { cpSync, rmSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { Dialer } from "../../../runtime/services/mesh/dialer.ts";
import { tlsOptionsOf } from "../../../runtime/services/mesh/tls.ts";
import { scripted } from "../../support/guests.ts";
import { until } from "../../support/project.ts";
import { ask, freePort, meshOf, peer, scribe, site, texts } from "./nodes.ts";

const logged = (node, pattern: RegExp) =>
  until(async () => (await node.said("akshi")).some((line) => pattern.test(line)));

describe("two nodes, whose interval is too long to help", () => {
  let alpha, beta, one, two;
  beforeAll(async () => {
    [alpha, beta] = [await site("alpha"), await site("beta")];
    const sender = await scripted(
      "sender",
      'for (const { id, input } of ctx.a2aTake()) ctx.a2aComplete(id, ctx.a2aWait(ctx.a2aSend(input, "by an agent")));',
      'capabilities = ["a2a"]',
    );
    alpha.write(
      "runtime.toml",
      meshOf(alpha, "", 3600) + (await scribe()) + sender + (await scribe("diary", "local_only = true")),
    );
    beta.write("runtime.toml", meshOf(beta, "", 3600) + (await scribe()) + (await scribe("closed")));
    [one, two] = await Promise.all([alpha.start(), beta.start()]);
  });

  it("end with one order and equal heads, having written before they met", async () => {
    for (const [node, text] of [
      [one, "a1"],
      [two, "b1"],
      [one, "a2"],
    ])
      await ask(node, "scribe", text);
    await ask(one, "diary", "private");
    const key = (await beta.akshi(["mesh", "keygen"])).stdout.trim();
    await alpha.json(["mesh", "add-peer", "beta", key, "--endpoint", beta.address]);
    await logged(two, /refused a connection .* is not trusted/);
    expect(await texts(two)).toEqual(["b1"]);
    await beta.json([
      "mesh",
      "add-peer",
      "alpha",
      alpha.did,
      "--endpoint",
      alpha.address,
      "--agents",
      "scribe",
    ]);
    for (const node of [one, two])
      await until(async () => (await node.api("sync/convergence?agent=scribe")).peers[0].acked_seq === 3);
    expect([await texts(one), await texts(two)]).toEqual([
      ["a1", "b1", "a2"],
      ["a1", "b1", "a2"],
    ]);
    expect((await two.api("journal/topics")).topics).toEqual(
      (await one.api("journal/topics")).topics.slice(1),
    );
    expect((await one.api("journal?agent=scribe&since=2")).entries).toMatchObject([
      { seq: 3, payload: "b1" },
    ]);
    expect((await alpha.akshi(["mesh", "status"])).stdout).toMatch(/beta +127\S+ +connected +lag=0/);
    expect(await beta.json(["audit", "verify-journal"])).toMatchObject({ valid: true, entries: 3 });
  });

  it("refuse envelopes that are altered, private, untrusted or oversized, and change nothing", async () => {
    const stranger = await site("stranger");
    stranger.write("runtime.toml", await scribe());
    const third = await stranger.start();
    await ask(third, "scribe", "forged");
    const first = async (node, agent) => (await node.api(`sync/envelopes?agent=${agent}`)).envelopes[0];
    const { payload_hash, ...good } = await first(one, "scribe");
    const body = JSON.parse(atob(good.payload));
    const envelopes = [
      { ...good, payload: btoa(JSON.stringify({ ...body, index: 3, text: "altered" })) },
      await first(one, "diary"),
      await first(third, "scribe"),
      { ...good, payload: "A".repeat(3_000_000) },
      good,
    ];
    const before = await two.api("journal/topics");
    const dialer = new Dialer(beta.did, await tlsOptionsOf(alpha.identity.node), () => [beta.address]);
    await dialer.call("push", { holdings: [], envelopes });
    await expect(dialer.call("push", { holdings: [], envelopes: ["A".repeat(17_000_000)] })).rejects.toThrow(
      /is over/,
    );
    for (const why of [
      /not as agent/,
      /keeps it to its own/,
      /its author .* not trusted/,
      /payload: it has 3000000 characters/,
      /is over/,
    ])
      await logged(two, why);
    expect(await two.api("sync/envelopes", { envelopes: envelopes.slice(0, 3) })).toEqual({
      accepted: 0,
      rejected: 3,
    });
    expect(await two.api("journal/topics")).toEqual(before);
    const misled = new Dialer(stranger.did, await tlsOptionsOf(alpha.identity.node), () => [beta.address]);
    await expect(misled.call("compare", { digest: "" })).rejects.toThrow(/not the peer's public_key/);
  });

  it("carry tasks by name and by DID, to the agents that are open to the peer", async () => {
    expect(await ask(one, "sender", "scribe@beta")).toMatchObject({ status: "completed", output: 4 });
    expect(await ask(one, beta.identity.agent("scribe").did, "by key")).toMatchObject({ output: 5 });
    expect((await ask(one, "closed@beta", "x")).error).toMatch(/^capability_denied/);
    await until(async () => (await texts(one)).includes("by key"));
  });

  it("keep a task until its peer returns", async () => {
    await two.kill();
    const task = ask(one, "scribe@beta", "later");
    await until(async () => (await one.api("mesh/status")).peers[0].tasks === 1);
    two = await beta.start();
    expect(await task).toMatchObject({ status: "completed", output: 6 });
  });

  it("stop at once when trust is withdrawn", async () => {
    await beta.json(["mesh", "remove-peer", "alpha"]);
    await ask(one, "scribe", "unwelcome");
    await until(async () => (await one.api("mesh/status")).peers[0].state === "disconnected");
    expect(await texts(two)).not.toContain("unwelcome");
    expect((await alpha.akshi(["mesh-transport-check", "--require_ready"])).code).toBe(1);
    expect((await one.stop()).code).toBe(0);
  });
});

it.each(["one that cannot be called", "a shared folder", "the DHT"])(
  "syncs both ways with %s",
  async (way) => {
    const [alpha, beta] = [await site("alpha"), await site("beta")];
    const port = await freePort();
    const folder = `shared_dir = "${alpha.path("shared")}"`;
    const dht = [
      `dht.listen_port = ${port}`,
      `dht = { listen_port = 0, bootstrap_nodes = ["127.0.0.1:${port}"] }`,
    ];
    const [first, second] = { "a shared folder": [folder, folder], "the DHT": dht }[way] ?? ["", ""];
    alpha.write("runtime.toml", meshOf(alpha, first) + peer(beta, first ? "" : undefined) + (await scribe()));
    beta.write("runtime.toml", meshOf(beta, second) + peer(alpha, "") + (await scribe()));
    const nodes = await Promise.all([alpha.start(), beta.start()]);
    for (const node of [...nodes, ...nodes]) await ask(node, "scribe", "note");
    for (const node of nodes)
      await until(
        async () => (await node.api("sync/convergence?agent=scribe")).peers[0].acked_seq === 4,
        way,
        20_000,
      );
    if (way === "the DHT")
      expect((await beta.json(["mesh", "dht", "resolve", alpha.did])).addresses).toEqual([alpha.address]);
    for (const node of nodes) expect((await node.stop()).code).toBe(0);
  },
);

it("gives a node that went back in time its later entries, and loses none that it writes meanwhile", async () => {
  const [alpha, beta] = [await site("alpha"), await site("beta")];
  alpha.write("runtime.toml", meshOf(alpha) + peer(beta) + (await scribe()));
  beta.write("runtime.toml", meshOf(beta) + peer(alpha));
  const writeAlone = async (input: string) => {
    alpha.write("alone.toml", await scribe());
    const node = await alpha.start(["--config", "alone.toml"]);
    await ask(node, "scribe", input);
    await node.stop();
  };
  await writeAlone("old");
  cpSync(alpha.path("akshi-data"), alpha.path("backup"), { recursive: true });
  const [one, two] = await Promise.all([alpha.start(), beta.start()]);
  await ask(one, "scribe", "lost here");
  await until(async () => (await texts(two)).length === 2);
  await one.stop();
  rmSync(alpha.path("akshi-data"), { recursive: true });
  cpSync(alpha.path("backup"), alpha.path("akshi-data"), { recursive: true });
  await writeAlone("new");
  for (const node of [await alpha.start(), two]) {
    await until(async () => (await texts(node)).length === 3);
    expect(await texts(node)).toEqual(["old", "lost here", "new"]);
  }
});
