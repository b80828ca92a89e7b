/** A component from plain `jco componentize`, for a world of its own. */
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, it } from "vitest";
import { Project, ROOT } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const KEY = "sk-0123456789abcdefghij";
const other = await httpServer();
const held = [];
const api = await httpServer(({ url, headers, body }, response) => {
  if (url === "/v1/away") return response.writeHead(302, { location: other.url }).end();
  // None of the three is answered until all have arrived.
  if (url === "/v1/together") return held.push(response) === 3 && held.forEach((one) => one.end("ok"));
  return response.end(`${headers.authorization} ${body.length}`);
});
const project = new Project({
  "wit/w.wit": `package acme:kit@1.0.0;
    interface shapes {
      enum color { red, dark-blue }
      flags rights { read, write-all }
      record point { from-left: f64, label: option<string> }
      variant shape { blank, dot(point) }
      record all { id: u64, color: color, rights: rights, shape: shape, pair: tuple<s8, char>, bytes: list<u8>, sizes: list<u32>, tried: result<bool, string> }
    }
    interface mirror { use shapes.{all}; echo: func(the-value: all) -> all; }
    world w { export mirror; export fetch-all: func(urls: list<string>, body: option<string>) -> result<list<string>, string>; }`,
  "tool.js": `export const mirror = { echo: (value) => value };
    export async function fetchAll(urls, body) {
      if (urls.length === 0) throw "there is nothing to fetch";
      const one = async (url) => (await fetch(url, body === undefined ? {} : { method: "POST", body })).text();
      return Promise.all(urls.map((url) => one(url).catch(() => "failed")));
    }`,
  ".env": `KEY=${KEY}`,
  "runtime.toml": `[[agents]]\nname = "kit"\nwasm = "tool.wasm"\ncapabilities = ["http"]\n${endpoint("api", `${api.url}/v1`, 'secret_env_var = "KEY"')}`,
});
execFileSync(join(ROOT, "node_modules/.bin/jco"), "componentize tool.js --wit wit -o tool.wasm".split(" "), {
  cwd: project.dir,
});
const node = await project.start();
const exec = (tool, args) =>
  project.akshi(["exec", "kit", tool, "--args", typeof args === "string" ? args : JSON.stringify(args)]);
const fetched = async (urls, body?) => {
  const { stdout, stderr } = await exec("fetch-all", { urls, body });
  return stdout ? JSON.parse(stdout) : stderr;
};

it(
  "offers each export under its WIT name, and carries every kind of value",
  { timeout: 300_000 },
  async () => {
    const value = (id) =>
      `{"id":${id},"color":"dark-blue","rights":["write-all"],"shape":{"tag":"dot","val":{"from-left":1.5,"label":null}},"pair":[-128,"é"],"bytes":[0,255],"sizes":[7],"tried":{"err":"no"}}`;
    const echoed = (text) => exec("echo", `{"the-value":${text}}`);
    expect(await echoed(value("18446744073709551615"))).toMatchObject({
      stdout: `${value("18446744073709551615")}\n`,
    });
    for (const wrong of [
      value("18446744073709551616"),
      value(1).replace("-128", "-129"),
      value(1).replace("dark-blue", "green"),
    ])
      expect((await echoed(wrong)).stderr).toMatch(/outside|the-value/);
    expect(await exec("fetch-all", { urls: [] })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("nothing to fetch"),
    });
  },
);

it("fetches with the credential added and hidden, overlaps its requests, and replays", async () => {
  expect(await fetched([`${api.url}/v1/a`], "x".repeat(100_000))).toEqual([
    expect.stringMatching(/\[REDACTED\] 100000$/),
  ]);
  expect(api.requests[0]).toMatchObject({ method: "POST", headers: { authorization: `Bearer ${KEY}` } });
  expect(await fetched(Array(3).fill(`${api.url}/v1/together`))).toEqual(["ok", "ok", "ok"]);
  expect((await project.json(["replay", "--agent", "kit"])).identical).toBe(true);
});

it("is refused outside its grants, with no connection made", async () => {
  const before = api.requests.length;
  const urls = [
    ...[
      "/",
      "/v1x",
      "/V1",
      "/v1/../admin",
      "/v1/%2e%2e/admin",
      "/v1/..%2fadmin",
      "/v1/..;/admin",
      "//v1",
    ].map((path) => api.url + path),
    `${other.url}/v1`,
    `http://localhost:${api.port}/v1`,
    `http://127.0.0.1:${api.port}@127.0.0.1:${other.port}/v1`,
  ];
  expect(await fetched(urls)).toEqual(urls.map(() => "failed"));
  expect(api.requests.length).toBe(before);
  await fetched([`${api.url}/v1/away`]);
  expect([api.requests.length, other.connections]).toEqual([before + 1, 0]);
  expect((await node.said("kit")).join()).toContain("endpoint_denied");
});
