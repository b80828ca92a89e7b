import { expect, it } from "vitest";
import { authority, CLIENT } from "../../support/authority.ts";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";

async function setUp(keys: string, more = "") {
  const server = await authority();
  const entry = `capabilities = ["http.request", "config.read"]\nenv.URL = "${server.url}/api"
    [[agents.endpoints]]\nname = "api"\nurl = "${server.url}/api"
    oauth = { token_url = "${server.url}/token", client_id = "${CLIENT.id}", ${keys} }\n${more.replace("URL", server.url)}`;
  const script =
    'for (const _ of [1, 2]) attempt(() => ctx.httpRequest("POST", ctx.configGet("URL")).json().token);';
  const project = new Project({
    "runtime.toml": await scripted("a", script, entry),
    ".env": `SECRET=${CLIENT.secret}\nREFRESH=${CLIENT.refresh}`,
  });
  return { server, project, run: async () => (await project.once()).said("a") };
}
const SERVED = ["[REDACTED]", "[REDACTED]"];

it("gets a token by client credentials, keeps it, and replaces one that is refused", async () => {
  const { server, project, run } = await setUp('client_secret = "vault:api"');
  expect((await run())[0]).toContain("akshi secret set api");
  await project.json(["secret", "set", "api"], { input: CLIENT.secret });
  expect([await run(), await run(), server.grants.length]).toEqual([SERVED, SERVED, 1]);
  server.expire();
  expect([await run(), server.grants.length, server.served]).toEqual([SERVED, 2, 6]);
  await project.json(["grants", "revoke", "a", "api"]);
  expect((await run())[0]).toMatch(/^endpoint_denied/);
});

it("keeps each refresh token that replaces the last, across restarts", async () => {
  const { server, run } = await setUp('client_secret = "${SECRET}", refresh_token = "${REFRESH}"');
  server.lifeSecs = 0;
  expect([await run(), await run()]).toEqual([SERVED, SERVED]);
  expect(server.grants).toEqual(Array(4).fill("refresh_token"));
  server.revoke();
  expect((await run())[0]).toMatch(/^upstream_error.*invalid_grant.*new refresh_token/);
});

it("asks for no token at an address that the policy bars", async () => {
  const { server, run } = await setUp(
    'client_secret = "${SECRET}"',
    '[policy]\ndeny_endpoints = ["URL/token"]',
  );
  expect([(await run())[0], server.grants]).toEqual([expect.stringMatching(/^endpoint_denied/), []]);
});

it("refuses a table that cannot work, or would send a secret in the clear", async () => {
  const { project } = await setUp('grant = "refresh_token"');
  project.write(
    "runtime.toml",
    project.read("runtime.toml").replace(/token_url = "[^"]*"/, 'token_url = "http://example.com/t"'),
  );
  const { code, stdout, stderr } = await project.akshi(["config-check"]);
  expect([code, stdout + stderr]).toEqual([
    2,
    expect.stringMatching(/(?=.*https:\/\/ address)(?=.*needs refresh_token)/s),
  ]);
});
