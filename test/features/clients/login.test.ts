import { readdirSync, readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { authority } from "../../support/authority.ts";
import { Project, until } from "../../support/project.ts";
import { rawClient } from "./raw-client.ts";

async function logIn(project: Project) {
  const login = project.spawn(["mcp", "login", "s", "--json"]);
  const [address] = await until(() => /^http\S+/m.exec(login.output.stderr) ?? login.child.exitCode);
  const callback = new URL(address).searchParams.get("redirect_uri");
  expect((await fetch(`${callback}?code=other&state=other`)).status).toBe(400);
  expect(await (await fetch(address)).text()).toContain("You can close this page");
  expect((await login.done).json).toMatchObject({ logged_in: true });
}

it("logs in, renews once for many calls, outlasts the node, and shows no one a token", async () => {
  const server = await authority();
  const project = new Project({
    "runtime.toml": `[[mcp_servers]]\nname = "s"\nurl = "${server.url}/mcp"\nheaders.X-Api-Key = "a-key-of-its-own"`,
  });
  await project.json(["trust"]);
  const needed = { code: 1, stderr: expect.stringContaining("akshi mcp login s") };
  expect(await project.akshi(["proxy", "--server", "s"])).toMatchObject(needed);
  await logIn(project);

  const node = await project.start();
  const client = await rawClient(project, ["proxy", "--server", "s"]);
  const used = "token [REDACTED]";
  expect(await client.said("any")).toBe(used);
  server.expire();
  expect(await Promise.all([1, 2, 3, 4].map(() => client.said("any")))).toEqual([used, used, used, used]);
  expect(server.grants).toEqual(["authorization_code", "refresh_token"]);

  server.expire();
  server.down = true;
  expect(await client.said("any")).toMatch(/^upstream_error.*503/);
  server.down = false;
  await node.stop();
  expect(await client.said("any")).toBe(used);

  server.revoke();
  expect(await client.said("any")).toMatch(/^unauthorized.*akshi mcp login s/);
  await logIn(project);
  expect(await client.said("any")).toBe(used);
  await project.json(["mcp", "logout", "s"]);
  expect(await client.said("any")).toMatch(/^unauthorized/);

  const stored = readdirSync(project.dir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => readFileSync(`${parentPath}/${name}`, "latin1"))
    .join();
  expect(stored).toContain("oauth.request");
  expect(server.issued.filter((token) => stored.includes(token))).toEqual([]);
  await client.close();
});

it("refuses a login to what takes none, or to an address that the policy bars", async () => {
  const server = await authority();
  const project = new Project({
    "runtime.toml": `policy.deny_endpoints = ["${server.url}/register"]
      mcp_servers = [{ name = "s", url = "${server.url}/mcp" }, { name = "local", argv = ["a"] }]`,
  });
  const login = (name) => project.akshi(["mcp", "login", name]);
  expect(await login("s")).toMatchObject({ code: 1, stderr: expect.stringContaining("deny_endpoints") });
  server.issuer = `${server.url}/another`;
  expect(await login("s")).toMatchObject({ code: 1, stderr: expect.stringContaining("claims to be") });
  expect(await login("local")).toMatchObject({ code: 2, stderr: expect.stringContaining("takes no login") });
  expect((await login("locl")).stderr).toContain('"local"');
});
