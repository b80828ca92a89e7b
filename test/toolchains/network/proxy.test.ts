/** Every way out, through Debian's tinyproxy, to servers that a private authority has signed. */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer } from "node:tls";
import { expect, it } from "vitest";
import { WebSocketServer } from "ws";
import { scripted } from "../../support/guests.ts";
import { onCleanUp, Project, ROOT, until } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";
import { startOpenAi } from "../../support/vendors/openai.ts";
import { daemon } from "../ship/daemon.ts";

const PASSWORD = "proxy-pass-5c1e";
const files = new Project();
const certify = (name: string, more = "") =>
  execFileSync(
    "openssl",
    `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.pem ${more}`
      .trim()
      .split(" "),
    { cwd: files.dir, stdio: "pipe" },
  );
certify("ca");
certify("site", "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1");

const proxyPort = await daemon((port) => {
  const lines = [
    `Port ${port}`,
    "Listen 127.0.0.1",
    `BasicAuth akshi ${PASSWORD}`,
    `LogFile "${files.path("log")}"`,
    "LogLevel Connect",
  ];
  files.write("tinyproxy.conf", `${lines.join("\n")}\n`);
  return ["tinyproxy", "-d", "-c", files.path("tinyproxy.conf")];
});
const PROXY = `http://akshi:${PASSWORD}@127.0.0.1:${proxyPort}`;

/** The same server behind TLS. */
async function secured(url: string) {
  const front = createServer({ cert: files.read("site.pem"), key: files.read("site.key") }, (socket) => {
    const back = connect(Number(new URL(url).port), "127.0.0.1");
    for (const side of [socket, back]) side.on("error", () => undefined);
    socket.pipe(back).pipe(socket);
  });
  await once(front.listen(0, "127.0.0.1"), "listening");
  onCleanUp(() => front.close());
  return url.replace(/^http:\/\/[^/]+/, `https://127.0.0.1:${front.address().port}`);
}

const model = await startOpenAi("from the model");
onCleanUp(model.close);
const api = await httpServer((_request, response) => void response.end("from the endpoint"));
new WebSocketServer({ server: api.server }).on("connection", (socket) => socket.send("from the socket"));
const hook = await httpServer();
const registry = await httpServer((_request, response) => void response.end("[]"));
const spare = await httpServer();
await spare.close();
const everything = join(ROOT, "node_modules/@modelcontextprotocol/server-everything/dist/index.js");
const mcp = spawn(process.execPath, [everything, "streamableHttp"], {
  env: { PORT: String(spare.port) },
  stdio: ["ignore", "ignore", "pipe"],
});
onCleanUp(() => mcp.kill());
await once(mcp.stderr, "data");

const plain = [model.url, api.url, api.url, `${spare.url}/mcp`, hook.url, registry.url];
const secure = await Promise.all(plain.map(secured));
const ANSWERS = ["from the model", "from the endpoint", "from the socket", "Echo: from MCP"];

/** Uses each way out. `asked` is what the proxy was asked for meanwhile. */
async function useAll(urls: string[], network: string, env = {}) {
  const [route, http, ws, server, webhook, remote] = urls;
  const script = `attempt(() => ctx.infer("Hi")); attempt(() => ctx.httpFetch("${http}/a").body);
    attempt(() => ctx.wsReceive("feed")); attempt(() => ctx.mcpCall("s", "echo", { message: "from MCP" }))`;
  const entry = `capabilities = ["inference", "http", "websocket", "mcp"]\n${endpoint("api", http)}
    ${endpoint("feed", `${ws.replace("http", "ws")}/feed`)}[[agents.mcp_servers]]\nname = "s"\nurl = "${server}"`;
  const project = new Project({
    "ca.crt": Buffer.from(`\uFEFF${files.read("ca.pem").replaceAll("\n", "\r\n")}`, "utf16le"),
    "runtime.toml": `[network]\n${network}\n[channels.webhook]\nenabled = true\nwebhook_url = "${webhook}/hook"
      [[router.routes]]\nname = "m"\nprovider = "openai"\nmodel = "m"\nlocal = true\nbase_url = "${route}"
      ${await scripted("a", script, entry)}`,
  });
  Object.assign(project.env, env);
  const before = files.read("log").length;
  const run = await project.once();
  const others = await Promise.all([
    project.akshi(["notify", "test"]),
    project.akshi(["registry", "list", "--remote", remote]),
  ]);
  const asked = () =>
    [
      ...files
        .read("log")
        .slice(before)
        .matchAll(/Request \(file descriptor \d+\): (\w+ \S+)/g),
    ].map(([, line]) => line);
  const output = run.stderr + others.map(({ stdout, stderr }) => stdout + stderr).join("");
  return {
    said: run.said("a").filter((line) => !line.startsWith("mcp s")),
    codes: others.map(({ code }) => code),
    asked,
    output,
  };
}
const tunnelTo = (url: string) => `CONNECT ${new URL(url).host}`;
const ON = 'use_proxy_env = true\nproxy_local = true\nca_file = "ca.crt"';

it("tunnels a route, an endpoint, a WebSocket, MCP, a notification and a registry", async () => {
  const { said, codes, asked } = await useAll(secure, ON, { HTTPS_PROXY: PROXY });
  expect([said, codes]).toEqual([ANSWERS, [0, 0]]);
  expect(new Set(asked())).toEqual(new Set(secure.map(tunnelTo)));
});

it("hands plain HTTP to the proxy whole, and no server sees the proxy's password", async () => {
  const { said, codes, asked } = await useAll(plain, `proxy = "${PROXY}"\nproxy_local = true`);
  expect([said, codes]).toEqual([ANSWERS, [0, 0]]);
  const expected = [
    `POST ${model.url}/chat/completions`,
    `GET ${api.url}/a`,
    tunnelTo(api.url),
    `POST ${plain[3]}`,
    `POST ${hook.url}/hook`,
  ];
  expect(asked()).toEqual(expect.arrayContaining(expected));
  for (const { requests } of [model, api, hook, registry]) {
    expect(requests.at(-1).headers.via).toContain("tinyproxy");
    expect(requests.at(-1).headers).not.toHaveProperty("proxy-authorization");
  }
});

it("goes directly for NO_PROXY, for loopback, and unless the config turns the variables on", async () => {
  const excepted = await useAll(secure, ON, {
    HTTPS_PROXY: PROXY,
    NO_PROXY: secure
      .slice(1)
      .map((url) => new URL(url).host)
      .join(", "),
  });
  expect([excepted.said, excepted.asked()]).toEqual([ANSWERS, [tunnelTo(secure[0])]]);
  for (const off of ["proxy_local", "use_proxy_env"]) {
    const { said, asked } = await useAll(secure, ON.replace(`${off} = true`, ""), { HTTPS_PROXY: PROXY });
    expect([said, asked()]).toEqual([ANSWERS, []]);
  }
});

it("sends nothing past a refused password or an unknown authority, and names the cause", async () => {
  const seen = () => [model, api, hook, registry].map(({ requests }) => requests.length);
  const before = seen();
  const refused = await useAll(secure, ON, { HTTPS_PROXY: PROXY.replace(PASSWORD, "wrong-pass-77aa") });
  expect([refused.said, refused.codes]).toEqual([
    Array(4).fill(expect.stringMatching(/the proxy at .* answered 40[17]/)),
    [1, 1],
  ]);
  expect(refused.output).not.toContain("wrong-pass");
  const untrusted = await useAll(secure, ON.replace(/ca_file.*/, ""), { HTTPS_PROXY: PROXY });
  expect([untrusted.said[0], untrusted.codes]).toEqual([
    expect.stringContaining("[network] ca_file"),
    [1, 1],
  ]);
  await until(() => untrusted.asked().length >= secure.length);
  expect(seen()).toEqual(before);
});
