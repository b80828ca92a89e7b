import { expect, it } from "vitest";
import { barsTool } from "../../../runtime/engine/policy/limits.ts";
import { rule } from "../../../runtime/engine/policy/rules.ts";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

it("denies every spelling that a server might read as the rule's, and allows only the rule's own", async () => {
  const server = await httpServer();
  // prettier-ignore
  const denied = [
    "/orders", "/%6frders", "/%256frders", "//orders", "/ORDERS/1", "/./orders", "/x/..%2forders", "/;a/orders", "/%5corders",
    "/refund/", "/refund?x=1", "/refund;a", "/caf%C3%A9", "/CAFE%CC%81", "/open/..%2fadmin", "/open/..;/admin",
    "/open/q?do=delete+all&id=1", "/open/q?x=1&id=1&do=%64elete%20all", "/open/q/?ID=1;do=delete+all&y",
  ];
  const allowed = ["/open/a", "/open/orders", "/open/q?do=delete+all&id=2", "/open/r?id=1&do=delete+all"];
  const rules = [
    ...["/orders*", "/refund", "/café", "/open/q?do=delete%20a*&id=1"].map(
      (path) => `{ target = "POST ${server.url}${path}", decision = "deny" }`,
    ),
    ...["/open/*", "/*rders*", "/*RDERS*", "/refund*", "/caf*", "/CAF*"].map(
      (path) => `{ target = "POST ${server.url}${path}", decision = "allow" }`,
    ),
  ];
  const script = `for (const path of ${JSON.stringify([...denied, "/OPEN/a", ...allowed])}) attempt(() => ctx.httpRequest("POST", "${server.url}" + path).status)`;
  const entry = await scripted("caller", script, `capabilities = ["http"]\n${endpoint("shop", server.url)}`);
  await new Project({ "runtime.toml": `approval = { enabled = true, rules = [${rules}] }\n${entry}` }).once();
  expect(server.requests.map(({ url }) => url)).toEqual(allowed);
});

const decision = (matcher, call) =>
  rule(
    { policies: [{ file: null, rules: [matcher] }], defaultDecision: "none" },
    { conduct: { askFor: [] } },
    { agent: "a", permission: "http.request", operation: "host.http-request", ...call },
  ).decision;

it.each([
  ["post https://API.example.com:443/orders*", "POST https://api.example.com./orders", "ask"],
  ["* https://bücher.example/*", "GET http://xn--bcher-kva.example/a", "ask"],
  ["* https://*.example.com/admin*", "GET https://a.example.com//Admin", "ask"],
  ["*/admin/*", "GET https://example.com/%61dmin/users", "ask"],
  ["POST http://10.0.0.1/*", "POST http://[::ffff:a00:1]/a", "ask"],
  ["GET https://example.com/?drop=*", "GET https://example.com/?%64rop=1", "ask"],
  ["GET https://example.com/?drop=*", "GET https://example.com/?keep=1", "none"],
  ["POST https://example.com/orders", "POST https://example.com/orders2", "none"],
  ["POST https://example.com/orders*", "GET https://example.com/orders", "none"],
])("asks by %s for %s: %s", (pattern, target, expected) => {
  expect(decision({ target: pattern, decision: "ask" }, { target })).toBe(expected);
});

it("keeps an allow's * inside the host", () => {
  const allow = { target: "GET https://*.example.com/*", decision: "allow" };
  expect(decision(allow, { target: "GET https://a.example.com/b" })).toBe("allow");
  expect(decision(allow, { target: "GET https://evil.test/.example.com/" })).toBe("none");
});

it("denies a tool in any case, and allows it in its own", () => {
  const policy = { deny: { tools: ["delete_*"] }, allow: { tools: ["*elete_*", "read_*", "*DELETE*"] } };
  for (const tool of ["Delete_x", " DELETE_x", "\uff44elete_x", "\u200bdelete_x"])
    expect(barsTool(policy, tool)).toBe("deny_tools");
  expect([barsTool(policy, "read_x"), barsTool(policy, "Read_x")]).toEqual([undefined, "allow_tools"]);
  expect(
    decision({ tool: "send_*", decision: "deny" }, { tool: "Send_Mail", target: "mail/Send_Mail" }),
  ).toBe("deny");
});
