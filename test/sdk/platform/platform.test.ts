import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { guest } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const gathered = [];
const server = await httpServer(({ url, headers, body }, response) => {
  if (url === "/bytes") response.end(Buffer.from([0, 255, 128]));
  else if (url === "/move") response.writeHead(302, { location: "/empty" }).end();
  else if (url === "/empty") response.writeHead(204).end();
  else if (url === "/cookies")
    response.setHeader("set-cookie", ["a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT", "b=2"]).end();
  else if (url === "/endless") response.write("first\n");
  else if (url === "/broken") response.destroy();
  else if (url === "/gather") {
    if (gathered.push(response) === 10) gathered.splice(0).forEach((one) => one.end("1"));
  } else if (url !== "/silent")
    response
      .writeHead(200, { "content-type": headers["content-type"] ?? "", "x-seen": `${url} ${headers["x-a"]}` })
      .end(body);
});
const outside = await httpServer();

const SAME_AS_NODE = join(import.meta.dirname, "same-as-node.js");
/** Each task names a case. The others then show that a script starts afresh. */
const SCRIPT = `
  import { readFileSync } from "node:fs";
  import { createInterface } from "node:readline";
  let runs = 0;
  const [name, url] = readFileSync(0, "utf8").split("\\n");
  const cases = {
    lines: async () => { for await (const line of createInterface({ input: process.stdin })) console.log(++runs, line); },
    json: () => (console.error("aside"), console.log(JSON.stringify({ runs }))),
    exit: () => { try { process.exit(0); } catch { console.log("went on"); } },
    code: () => process.exit(3),
    late: () => setTimeout(() => { throw new RangeError("late"); }),
    rejected: () => void Promise.reject(new Error("alone")),
    stuck: () => new Promise(() => {}),
    fetch: () => fetch(url),
    file: () => readFileSync("runtime.toml"),
  };
  await cases[name]?.();`;
const MODULE = `
  const url = await Promise.resolve(process.env.SERVER);
  export const tools = {
    sum: { description: "", run: async () => {
      const all = await Promise.all(Array.from({ length: 10 }, async () => (await fetch(url + "/gather")).json()));
      return all.reduce((a, b) => a + b);
    } },
  };
  export default { async tick(ctx) {
    setTimeout(() => ctx.logInfo("never"), 5000);
    ctx.logInfo(await (await fetch(url, { method: "POST", body: "ticked" })).text());
    await fetch(process.env.OUTSIDE);
  } };`;

const projectOf = async (source) =>
  new Project({
    "runtime.toml": `[[agents]]\nname = "a"\nwasm = ${JSON.stringify(await guest(source))}
      capabilities = ["http", "config.read", "filesystem", "a2a.receive"]\ntick_interval_secs = 3600
      env = { SERVER = "${server.url}", OUTSIDE = "${outside.url}" }
      filesystem = { allowed_paths = ["files"], writable_paths = ["files"] }\n${endpoint("api", server.url)}`,
    "files/.keep": "",
  });

it("prints what Node prints, and replays it", async () => {
  const { dir } = new Project({ "files/.keep": "" });
  const onNode = await promisify(execFile)(process.execPath, [SAME_AS_NODE], {
    cwd: dir,
    env: { SERVER: server.url },
  });
  const project = await projectOf(readFileSync(SAME_AS_NODE, "utf8"));
  const run = await project.once();
  expect(`${run.said("a").join("\n")}\n`).toBe(onNode.stdout);
  expect(run.agents[0].error).toBeNull();
  const { receipts } = await project.json(["audit", "export", "--agent", "a"]);
  const { trace_id } = receipts.find(({ action }) => action === "requests.start");
  expect(await project.json(["replay", trace_id])).toMatchObject({ identical: true });
});

it("gives a script its task as standard input, and the task what it prints or how it failed", async () => {
  const node = await (await projectOf(SCRIPT)).start();
  const run = async (input) => {
    const { id } = await node.api("a2a/tasks", { to: "a", input });
    const { output, error } = await node.api(`a2a/tasks/${id}/wait`);
    return error ?? output;
  };
  expect(await run("lines\nsé")).toBe("1 lines\n2 sé");
  expect(await run("lines")).toBe("1 lines");
  expect(await run("json")).toEqual({ runs: 0 });
  expect(await run("exit")).toBe("");
  expect(await run("code")).toContain("exited with code 3");
  expect(await run("late")).toMatch(/RangeError: late\n +at .*agent\.ts:11\)/);
  expect(await run("rejected")).toContain("Error: alone");
  expect(await run("stuck")).toContain("nothing can settle");
  expect(await run(`fetch\n${outside.url}`)).toContain("endpoint_denied");
  expect(await run("file")).toContain("path_denied");
  expect(await node.said("a")).toEqual(expect.arrayContaining(["2 sé", "aside"]));
  expect(outside.connections).toBe(0);
});

it("runs async ticks and tools, and ten requests at once", async () => {
  const project = await projectOf(MODULE);
  const run = await project.once();
  expect(run.said("a")).toContain("ticked");
  expect(run.said("a")).not.toContain("never");
  expect(run.agents[0].error.code).toBe("endpoint_denied");
  expect((await project.akshi(["exec", "a", "sum"])).stdout.trim()).toBe("10");
});
