import { appendFileSync, existsSync, readFileSync, statSync } from "node:fs";
import { get } from "node:http";
import { expect, it } from "vitest";
import { scripted } from "../support/guests.ts";
import { onCleanUp, Project, until } from "../support/project.ts";

it("runs the quickstart in the background, restarts it, and stops it", async () => {
  const project = new Project();
  onCleanUp(() => project.akshi(["stop"]));
  const first = await project.json(["quickstart", "--detach"]);
  await until(async () => (await project.json(["findings"])).length > 0);
  expect(statSync(project.path("akshi-data")).mode & 0o777).toBe(0o700);
  expect(await project.akshi(["run"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("already running"),
  });
  expect((await project.akshi(["status"])).stdout).toMatch(/log-monitor +(idle|running)/);

  const good = project.read("runtime.toml");
  project.write("runtime.toml", `${good}\nfuel_limt = 1`);
  expect((await project.akshi(["restart"])).code).toBe(2);
  expect(await project.json(["status"])).toHaveLength(1);
  project.write("runtime.toml", good);
  expect((await project.json(["restart"])).pid).not.toBe(first.pid);
  await project.json(["stop"]);
  expect(await project.akshi(["status", "--json"])).toMatchObject({
    code: 1,
    json: { error: "not_running" },
  });
});

it("exits 3 on --fail-on, 1 when an agent fails and 2 on wrong usage, and keeps an agent's text from the terminal", async () => {
  const project = new Project();
  expect((await project.akshi(["quickstart", "--once", "--fail-on", "critical"])).code).toBe(3);
  expect((await project.akshi(["init"])).code).toBe(1);
  expect((await project.akshi(["run", "--onse"])).code).toBe(2);
  project.write("runtime.toml", await scripted("rude", 'say("\\x1b[2Jcleared"); throw new Error("oops")'));
  const { code, agents, stderr } = await project.once();
  expect([code, agents]).toMatchObject([
    1,
    [{ name: "rude", status: "error", ticks: 1, error: { code: "agent_error" } }],
  ]);
  expect(stderr + (await project.akshi(["logs"])).stdout).not.toContain("\x1b");
});

it("follows intervals and cron, and restarts with a growing pause up to max_restarts", async () => {
  const project = new Project({
    "runtime.toml":
      (await scripted(
        "failing",
        'throw new Error("oops")',
        "max_restarts = 2\nrestart_backoff_secs = 0.05",
      )) +
      (await scripted(
        "counted",
        "say(state.n = (state.n ?? 0) + 1)",
        "tick_interval_ms = 10\nmax_iterations = 3",
      )) +
      (await scripted("timed", "", 'cron = "* * * * * *"')) +
      (await scripted("off", "", "enabled = false")),
  });
  const node = await project.start();
  await until(
    async () =>
      (await node.status("timed")).ticks >= 2 &&
      (await node.said("failing")).at(-1)?.startsWith("not restarted"),
  );
  expect((await node.said("failing")).filter((line) => line.startsWith("restart"))).toEqual([
    "restart 1 of 2 in 0.05 s",
    "restart 2 of 2 in 0.1 s",
  ]);
  await until(async () => (await node.status("counted")).status === "stopped");
  expect((await node.said("counted")).slice(0, 3)).toEqual(["1", "2", "3"]);
  expect([await node.status("failing"), await node.status("off")]).toMatchObject([
    { status: "error", restart_count: 2, ticks: 3 },
    { status: "stopped", ticks: 0 },
  ]);
});

it("lets a running tick finish at a stop", async () => {
  const project = new Project({
    "runtime.toml": `runtime.kill_timeout_secs = 100\n${await scripted("slow", 'say("began"); for (const end = Date.now() + 1500; Date.now() < end;) ctx.sleepMs(20); say("ended")')}`,
  });
  const node = await project.start();
  await until(async () => (await node.said("slow")).length > 0);
  expect((await node.stop()).code).toBe(0);
  expect((await project.json(["logs", "--agent", "slow"])).map(({ message }) => message)).toEqual([
    "began",
    "ended",
  ]);
});

it.runIf(process.platform === "linux")(
  "recovers from a killed sandbox, and leaves no spinning one when the node is killed",
  async () => {
    const project = new Project({
      "runtime.toml": await scripted(
        "spinner",
        'say("spinning"); for (;;);',
        "fuel_limit = 0\nrestart_backoff_secs = 0",
      ),
    });
    const node = await project.start();
    const sandbox = async (turn) => {
      await until(
        async () => (await node.said("spinner")).filter((line) => line === "spinning").length === turn,
      );
      return Number(readFileSync(`/proc/${node.pid}/task/${node.pid}/children`, "utf8"));
    };
    process.kill(await sandbox(1), "SIGKILL");
    const second = await sandbox(2);
    expect(await node.said("spinner")).toContain("agent_error: the sandbox process ended with SIGKILL");
    await node.kill();
    await until(
      () => !existsSync(`/proc/${second}`) || /\) Z/.test(readFileSync(`/proc/${second}/stat`, "utf8")),
      "the sandbox to end",
    );
    expect((await (await project.start()).api("health")).status).toBe("ok");
  },
);

it("guards the API by token, Host and Origin, and streams a new finding", async () => {
  const project = new Project();
  await project.akshi(["quickstart", "--once"]);
  const node = await project.start();
  const status = (path, headers = {}) =>
    new Promise((resolve) =>
      get(`${node.url}/api/v1/${path}`, { headers }, (response) => resolve(response.resume().statusCode)),
    );
  const authorization = `Bearer ${project.env.AKSHI_DASHBOARD_TOKEN}`;
  expect(
    await Promise.all([
      status("health"),
      status("status"),
      status("status", { authorization: "Bearer wrong" }),
      status("status", { authorization }),
    ]),
  ).toEqual([200, 401, 401, 200]);
  expect(
    await Promise.all([
      status("status", { authorization, host: "rebound.test" }),
      status("status", { authorization, origin: "https://other.test" }),
    ]),
  ).toEqual([403, 403]);

  const { next_seq } = await node.api("findings");
  const stream = await node.request("events");
  appendFileSync(project.path("workspace/logs/app.log"), "2026-03-17 10:00:00 ERROR the kettle is empty\n");
  let text = "";
  for await (const chunk of stream.body.pipeThrough(new TextDecoderStream()))
    if (/event: finding\n.*kettle/s.test((text += chunk))) break;
  expect((await node.api(`findings?since=${next_seq}`)).findings).toMatchObject([
    { severity: "error", count: 1 },
  ]);
});
