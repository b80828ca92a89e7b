import { expect, it } from "vitest";
import { scripted } from "../support/guests.ts";
import { Project, until } from "../support/project.ts";

const listed = (help: string) => [...help.matchAll(/^ {2}([a-z][a-z-]*) /gm)].map(([, word]) => word);

it("shows the everyday commands in one screen, and the rest on request", async () => {
  const project = new Project();
  const [short, word, all, none, one] = await Promise.all(
    [["--help"], ["help"], ["help", "--all"], [], ["help", "model"]].map((args) => project.akshi(args)),
  );
  expect(short.stdout.split("\n").length).toBeLessThanOrEqual(45);
  expect(listed(short.stdout).length).toBeLessThanOrEqual(17);
  expect([word.stdout, none.stderr, none.code]).toEqual([short.stdout, short.stdout, 2]);
  expect(listed(all.stdout)).toEqual(
    expect.arrayContaining([...listed(short.stdout), "mesh", "snapshot", "plan"]),
  );
  expect(all.stdout).not.toMatch(/config-check|install-model/);
  expect(listed(one.stdout)).toEqual(["install", "list", "verify", "remove", "help"]);
});

it("keeps the old spellings, and gives orders to one agent", async () => {
  const project = new Project({ "runtime.toml": await scripted("one", "", "tick_interval_secs = 3600") });
  expect(await project.json(["config", "check"])).toEqual(await project.json(["config-check"]));
  expect(await project.json(["agent", "list"])).toMatchObject([{ name: "one", status: null }]);
  expect((await project.akshi(["agent", "run", "one"])).stderr).toContain("no node is running");

  const node = await project.start();
  await until(async () => (await node.status("one")).ticks === 1);
  await project.json(["agent", "run", "one"]);
  await until(async () => (await node.status("one")).ticks === 2);
  await project.json(["agent", "stop", "one"]);
  expect(await project.json(["agent", "list"])).toMatchObject([{ status: "stopped" }]);
  expect((await project.json(["agent", "start", "one"])).status).not.toBe("stopped");
});
