import { beforeAll, expect, it } from "vitest";
import { guest } from "../../support/guests.ts";
import { Project, TOKEN } from "../../support/project.ts";
import { PLAIN, rawClient } from "./raw-client.ts";

const VALUE = '{"id":1234567890123456789,"part":0.1234567890123456789012}';

/** It works on the host's text, since its own JSON.parse would round. */
const SOURCE = `import * as host from "akshi:runtime/host@0.1.0";
  export const run = () => {
    host.log("info", host.mcpCallTool("s", "echo", ${JSON.stringify(VALUE)}));
    const tasks = host.a2aReceive();
    if (tasks !== "[]") host.log("info", tasks);
  };`;

let project: Project;
let node;
beforeAll(async () => {
  project = new Project({
    "runtime.toml": `[[agents]]\nname = "a"\nwasm = "${await guest(SOURCE)}"\ncapabilities = ["mcp", "a2a"]
      [[agents.mcp_servers]]\nname = "s"\nargv = ${JSON.stringify(PLAIN)}`,
  });
  node = await project.start();
});

const post = async (path: string, body: string, headers = {}) => {
  const sent = { authorization: `Bearer ${TOKEN}`, "content-type": "application/json", ...headers };
  return (await fetch(node.url + path, { method: "POST", headers: sent, body })).text();
};
const SEND = `{"name":"send_task","arguments":{"input":${VALUE}}}`;
const PLAN = `{"agent":"a","inputs":{"n":{"type":"integer"}},"steps":[{"id":"e","tool":"mcp.s.echo","args":{"id":"{{inputs.n}}","part":0.1234567890123456789012}}]}`;
const printed = async (...args: string[]) => (await project.akshi([...args, "--json"])).stdout;

it.each(
  Object.entries({
    "a task from the command line": () => printed("task", "send", "a", VALUE),
    "the API": () => post("/api/v1/a2a/tasks", `{"to":"a","input":${VALUE}}`),
    exec: () => printed("exec", "a", "send_task", "--args", `{"input":${VALUE}}`),
    "mcp-serve": async () => (await rawClient(project, ["mcp-serve", "a"])).ask("tools/call", SEND),
    "MCP over HTTP": () =>
      post("/api/v1/mcp/a", `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":${SEND}}`),
    A2A: () =>
      post(
        "/api/v1/a2a/agents/a",
        `{"jsonrpc":"2.0","id":1,"method":"SendMessage","params":{"message":{"messageId":"m","role":"ROLE_USER","parts":[{"data":${VALUE}}]}}}`,
        { "a2a-version": "1.0" },
      ),
    "a plan": () => (
      project.write("plan.json", PLAN),
      printed("plan", "run", "plan.json", "--input", "n=1234567890123456789")
    ),
  }),
)("keeps digits through %s", async (_way, use) => {
  expect(await use()).toContain(VALUE);
});

it("gives them to the agent, from its server and in its tasks", async () => {
  const said = (await node.said("a")).join("\n");
  expect(said).toContain(`"structuredContent":${VALUE}`);
  expect(said).toContain(`"input":${VALUE}`);
  expect(said).not.toContain("1234567890123456800");
});
