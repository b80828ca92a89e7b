import { expect, it } from "vitest";
import { onCleanUp, Project, until } from "../support/project.ts";
import { endpoint, httpServer } from "../support/server.ts";
import { startOpenAi } from "../support/vendors/openai.ts";

const calling = (name, args) => ({ toolCalls: [{ name, arguments: args }] });
const echo = ({ prompt }) => `Seen: ${prompt}`;

async function assistant(entry = "", route = "local = true") {
  const model = await startOpenAi();
  onCleanUp(model.close);
  const project = new Project({
    "notes/a.txt": "The rent is due on Friday.",
    "private.txt": "hidden",
    "runtime.toml": `[[router.routes]]\nname = "m"\nprovider = "openai"\nmodel = "m"\nbase_url = "${model.url}"\n${route}
      [[agents]]\nname = "helper"\ntemplate = "assistant"\nworkspace_dir = "notes"\n${entry}`,
  });
  const chat = (...args) => project.akshi(["chat", "helper", ...args]);
  return { model, project, chat, sent: () => model.chats.at(-1).body };
}

it("uses its tools, is told of a denial, shows both, and replays with the model gone", async () => {
  const { model, project, chat, sent } = await assistant();
  model.reply(
    calling("read_file", { path: "private.txt" }),
    calling("read_file", { path: "notes/a.txt" }),
    echo,
  );
  const { code, stdout, stderr } = await chat("When is the rent due?");
  expect([code, stdout]).toEqual([0, "Seen: The rent is due on Friday.\n"]);
  expect(stderr).toMatch(/→ read_file .*private.*\n.*← Error: path_denied.*\n.*→ read_file .*\n.*← The rent/);
  expect(sent().messages[3].content).toMatch(/^Error: path_denied/);
  expect(sent().tools.map((tool) => tool.function.name)).toEqual(["read_file", "list_files"]);
  await model.close();
  expect((await project.json(["replay", "--agent", "helper"])).identical).toBe(true);
});

it("keeps a conversation across nodes, apart from others, and within the window", async () => {
  const { model, project, chat, sent } = await assistant("", "local = true\ncontext_tokens = 2000");
  const said = () =>
    sent()
      .messages.slice(1)
      .map(({ content }) => content.slice(0, 5));
  model.reply("Noted.");
  await project.akshi(["chat", "helper", "--conversation", "a"], { input: "\uFEFFone\r\n\r\ntwo\r\n" });
  await chat("three", "--conversation", "a");
  expect(said()).toEqual(["one", "Noted", "two", "Noted", "three"]);
  const long = (word) => `${word} `.repeat(400);
  await project.akshi(["chat", "helper"], { input: ["first", "other", "third"].map(long).join("\n") });
  expect(said()).toEqual(["third"]);
  project.write("notes/big.txt", long("words").repeat(20));
  model.reply(calling("read_file", { path: "notes/big.txt" }), "Read.");
  expect((await chat("Read it")).stdout).toBe("Read.\n");
  expect(model.chats.at(-1).prompt).toMatch(/^words .*Left out to save room.]$/);
});

it("works without a database, and stops at max_steps and at its budget", async () => {
  const { model, chat } = await assistant('max_steps = 3\ncapabilities = ["a2a", "inference", "journal"]');
  model.reply(calling("no_such_tool", {}), calling("append_journal", { note: "again" }));
  expect(await chat("Loop")).toMatchObject({ code: 1, stderr: expect.stringContaining("max_steps = 3") });
  expect(model.chats.map(({ prompt }) => prompt.slice(0, 11))).toEqual(["Loop", "Your answer", "Kept."]);
  const paid = await assistant(
    "[agents.spend]\ndaily_budget_usd = 0.0001",
    "input_usd_per_mtok = 9\noutput_usd_per_mtok = 9",
  );
  expect((await paid.chat("Hi")).stderr).toContain("budget_exceeded");
  expect(paid.model.chats).toEqual([]);
});

it("streams an approval in place, and does not repeat a call that a crash cut off", async () => {
  const shop = await httpServer(() => undefined);
  const { model, project } = await assistant(`${endpoint("shop", shop.url)}\n[agents.approval]\nhttp = true`);
  model.reply(calling("http_request", { method: "POST", url: `${shop.url}/orders` }), echo);
  const node = await project.start();
  const run = project.spawn(["chat", "helper", "Order one", "--json"]);
  const items = () =>
    run.output.stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const { approval } = await until(() => items().find(({ type }) => type === "approval"));
  expect([items().map(({ type }) => type), shop.requests]).toEqual([["sent", "progress", "approval"], []]);
  await node.api(`approvals/${approval.id}`, { decision: "approve" });
  await until(() => shop.requests.length > 0);
  await node.kill();
  const { output } = await project.json(["task", "wait", items()[0].id]);
  expect([output, shop.requests.length]).toEqual([
    expect.stringContaining("may or may not have happened"),
    1,
  ]);
});

it("answers over HTTP as lines, and refuses an unknown agent with a status", async () => {
  const { model, project } = await assistant();
  model.reply("Good morning to you.");
  const node = await project.start();
  const say = (agent) => node.request("chat/stream", { body: { agent, text: "Hi", conversation: "c" } });
  const items = (await (await say("helper")).text())
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect([items.map(({ text = "" }) => text).join(""), items.at(-1).task.output]).toEqual(
    Array(2).fill("Good morning to you."),
  );
  expect((await say("nobody")).status).toBe(404);
  expect(await node.api("chat/agents")).toMatchObject([{ name: "helper" }]);
});
