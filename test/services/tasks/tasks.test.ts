import { beforeAll, describe, expect, it } from "vitest";
import { blocksIn } from "../protocols/pages.ts";
import { collect, eventsIn } from "../protocols/web.ts";
import { scripted } from "../../support/guests.ts";
import { Project, until } from "../../support/project.ts";
import { worker } from "./worker.ts";

const A2A = 'capabilities = ["a2a"]\ntick_interval_secs = 3600';
let project: Project;
let node: Awaited<ReturnType<Project["start"]>>;
const send = (to: string, input: unknown, more = {}) => node.api("a2a/tasks", { to, input, ...more });
const ended = ({ id }) => node.api(`a2a/tasks/${id}/wait`);
/** Runs code inside the guest `runner`, and gives its value or its error. */
const inGuest = async (code: string) => (await ended(await send("runner", code))).output;

beforeAll(async () => {
  const runner = `for (const { id, input } of ctx.a2aReceive()) {
    try { ctx.a2aComplete(id, eval(input)); } catch (error) { ctx.a2aComplete(id, error.message); } }`;
  const agents = await Promise.all([
    ...["writer", "editor", "small"].map((name) => worker(name)),
    scripted("runner", runner, A2A),
    scripted("plain", "host.a2aReceive()", A2A),
    scripted("deaf", "return"),
  ]);
  project = new Project({ "runtime.toml": `[tasks]\nmax_queued = 5\n${agents.join("")}` });
  node = await project.start();
});

describe("a task", () => {
  it("wakes its agent, and tells of each step", async () => {
    const stream = await node.request("a2a/events");
    const response = await node.request("a2a/tasks", {
      body: { from: "boss", to: "writer", input: { n: 1 } },
    });
    expect(response.status).toBe(201);
    expect(await ended(await response.json())).toMatchObject({ from: "boss", output: { n: 1 }, attempts: 1 });
    const events = await collect(eventsIn(stream), ({ status }) => status === "completed");
    expect(events.flatMap(({ status }) => status ?? [])).toEqual([
      "pending",
      "running",
      "running",
      "completed",
    ]);
    expect(await ended(await send("plain", 1))).toMatchObject({ status: "completed", output: null });
  });

  it("is delivered again when its tick dies, visibly, and then fails", async () => {
    expect(await ended(await send("writer", "crash once"))).toMatchObject({
      status: "completed",
      attempts: 2,
    });
    const task = await ended(await send("writer", "crash"));
    expect(task).toMatchObject({
      status: "failed",
      attempts: 3,
      error: expect.stringContaining("delivery 3 of 3"),
    });
    expect((await node.said("writer")).join()).toContain(`task ${task.id} will be delivered again (2 of 3`);
  });

  it("has a key, a deadline and one ending", async () => {
    const first = await send("writer", "hold", { key: "k", timeout_secs: 0.2 });
    expect((await send("writer", "hold", { key: "k" })).id).toBe(first.id);
    expect((await send("writer", "other", { key: "k" })).error).toBe("conflict");
    expect((await ended(first)).error).toMatch(/^deadline_exceeded/);
    expect((await node.api(`a2a/tasks/${first.id}/cancel`, {})).error).toBe("conflict");
  });

  it("is refused for a full queue, or an agent that cannot take it", async () => {
    for (let count = 0; count < 5; count++) await send("small", "hold");
    expect((await send("small", "hold")).detail).toContain("max_queued");
    expect((await send("writter", 1)).detail).toContain('"writer"');
    expect((await send("deaf", 1)).detail).toContain("a2a.receive");
    expect((await node.request("a2a/tasks/none")).status).toBe(404);
    expect(await inGuest('ctx.a2aSend("writer", "x".repeat(1100000))')).toMatch(/^limit_exceeded/);
  });

  it("is sent, awaited and cancelled by a guest, under the guest's own name", async () => {
    const id = await inGuest('ctx.a2aSend("writer", { from: "boss" })');
    expect(await ended({ id })).toMatchObject({ from: "runner", output: { from: "boss" } });
    expect(await inGuest('ctx.a2aWait(ctx.a2aSend("writer", 7))')).toBe(7);
    expect(await inGuest('ctx.a2aWait(ctx.a2aSend("writer", "fail"))')).toContain("as asked");
    expect(await inGuest('ctx.a2aCancel(ctx.a2aSend("writer", "hold"))')).toBe(true);
  });

  it("does not exist for another guest", async () => {
    const { id } = await send("editor", "hold");
    for (const call of ["a2aTask", "a2aCancel", "a2aComplete", "a2aFail", "a2aProgress"])
      expect(await inGuest(`ctx.${call}("${id}", "mine")`), call).toMatch(/^not_found/);
    await until(async () => (await node.api(`a2a/tasks/${id}`)).progress === "working");
    expect((await project.json(["task", "cancel", id])).status).toBe("cancelled");
  });
});

describe("a batch", () => {
  const entry = (name: string, input: string, ...needs: string[]) =>
    `[[tasks]]\nname = "${name}"\nagent = "writer"\ninput = "${input}"\ndepends_on = ${JSON.stringify(needs)}\n`;
  const run = (content: string | Uint8Array) => {
    project.write("batch.toml", content);
    return project.akshi(["task", "batch", "batch.toml", "--json"]);
  };

  it("passes outputs on, however its file is saved", async () => {
    const text = blocksIn("tasks.md", "toml")[1].replaceAll("\n", "\r\n");
    const { code, json } = await run(Buffer.from(`\ufeff${text}`, "utf16le"));
    expect([code, json.tasks[1].output]).toEqual([0, "Review this: sandboxes"]);
  });

  it("is refused whole for a cycle or an unknown agent", async () => {
    const before = await node.api("a2a/tasks");
    const cycle = await run(entry("a", "1", "b") + entry("b", "2", "a"));
    expect([cycle.code, cycle.stdout + cycle.stderr]).toEqual([2, expect.stringContaining("a -> b -> a")]);
    expect((await run(entry("a", "1") + entry("b", "2").replace("writer", "nobody"))).code).not.toBe(0);
    expect(await node.api("a2a/tasks")).toHaveLength(before.length);
  });

  it("skips what depends on a failure, and goes on after a retry with feedback", async () => {
    const { code, json } = await run(
      entry("a", "fail") +
        entry("b", "{{a.output}}!", "a") +
        entry("c", "{{b.output}}?", "b") +
        entry("d", "free"),
    );
    expect([code, ...json.tasks.map(({ status }) => status)]).toEqual([
      1,
      "failed",
      "skipped",
      "skipped",
      "completed",
    ]);
    const again = await project.json(["task", "retry", json.tasks[0].id, "--feedback", "better", "--wait"]);
    expect(again).toMatchObject({
      output: "better",
      context: { previous: { error: "agent_error: as asked" } },
    });
    const listed = await project.json(["task", "list", "--batch", json.batch]);
    expect((await ended(listed.at(-1))).output).toBe("better!?");
    expect((await project.json(["task", "show", json.tasks[0].id])).status).toBe("failed");
  });
});

it("queues a task with no node, and runs it when a command waits", async () => {
  const alone = new Project({ "runtime.toml": blocksIn("tasks.md", "toml")[0] + (await worker("writer")) });
  const { id, status } = await alone.json(["task", "send", "writer", "-"], { input: "héllo" });
  expect(status).toBe("pending");
  expect(await alone.akshi(["task", "wait", id])).toMatchObject({ code: 0, stdout: "héllo\n" });
  expect((await alone.akshi(["task", "send", "writer", "fail", "--wait"])).code).toBe(1);
  expect((await alone.akshi(["task", "send", "writer", '{"a":'])).code).toBe(2);
});
