import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { Project, ROOT } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const SECRET = "sk-live-4f9Qz7Lm2Xc8Vb1N";

it("runs an async tick, and sends the requests of urllib, requests and httpx through the gate", async () => {
  const gathered = [];
  const server = await httpServer(({ url, headers, body }, response) => {
    if (url === "/gather") {
      if (gathered.push(response) === 10) gathered.forEach((one) => one.end("1"));
    } else if (url === "/move") response.writeHead(302, { location: "/key" }).end();
    else if (url !== "/silent") response.end(url === "/key" ? headers.authorization : body);
  });
  const outside = await httpServer();
  const project = new Project({
    ".env": `KEY=${SECRET}`,
    "runtime.toml": `[[agents]]\nname = "a"\nwasm = "agent.wasm"\ncapabilities = ["http"]
      ${endpoint("api", server.url, 'secret_env_var = "KEY"')}`,
    "app.py": `
import asyncio, urllib.request
import httpx, requests
from akshi_sdk import Agent

URL = "${server.url}"
client = httpx.AsyncClient(base_url=URL)

async def gather():
    return sum(one.json() for one in await asyncio.gather(*(client.get("/gather") for _ in range(10))))

class App(Agent):
    async def tick(self, ctx):
        for case in [
            lambda: asyncio.sleep(0.01, "slept"),
            gather,
            lambda: client.get("/silent", timeout=0.05),
            lambda: httpx.post(URL, json={"a": "é"}).json(),
            lambda: requests.post(URL, data={"b": "é"}).text,
            lambda: requests.get(URL + "/move").text,
            lambda: urllib.request.urlopen(URL + "/move").read(),
            lambda: requests.get("${outside.url}"),
            lambda: urllib.request.urlopen("${outside.url.replace("http", "https")}"),
        ]:
            try:
                value = case()
                ctx.log_info(str(await value if asyncio.iscoroutine(value) else value))
            except Exception as error:
                ctx.log_info(getattr(error, "code", None) or repr(error))
`,
  });
  symlinkSync(join(ROOT, ".venv"), project.path(".venv"));
  await project.json(["build", "app.py"]);
  const run = await project.once();
  expect(run.agents[0].error).toBeNull();
  expect(run.said("a")).toEqual([
    "slept",
    "10",
    expect.stringMatching(/^ReadTimeout/),
    "{'a': 'é'}",
    "b=%C3%A9",
    "Bearer [REDACTED]",
    "b'Bearer [REDACTED]'",
    "endpoint_denied",
    "endpoint_denied",
  ]);
  expect(outside.connections).toBe(0);
  const { receipts } = await project.json(["audit", "export", "--agent", "a"]);
  const { trace_id } = receipts.find(({ action }) => action === "requests.start");
  expect(await project.json(["replay", trace_id])).toMatchObject({ identical: true });
}, 400_000);
