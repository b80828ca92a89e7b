import { createHmac } from "node:crypto";
import { once } from "node:events";
import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";
import { expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { onCleanUp, Project, until } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const hook = (name, url, more = "") =>
  `[channels.${name}]\nenabled = true\nwebhook_url = "${url}/${name}"\ndigest_secs = 0.1\n${more}\n`;
const critical = (title) => ({ agent: "scanner", severity: "critical", title });
const bodies = (server, name) =>
  server.requests.filter(({ url }) => url === `/${name}`).map(({ body }) => JSON.parse(body));

async function mailServer() {
  const mails = [];
  const server = new SMTPServer({
    onAuth: ({ username, password }, _session, done) =>
      password === "mail-password" ? done(null, { user: username }) : done(new Error("no")),
    onRcptTo: ({ address }, _session, done) =>
      done(
        address.startsWith("gone")
          ? Object.assign(new Error("No such user"), { responseCode: 550 })
          : undefined,
      ),
    onData: (stream, { envelope }, done) =>
      void simpleParser(stream).then((mail) => {
        mails.push({ ...mail, recipients: envelope.rcptTo.map(({ address }) => address) });
        done();
      }),
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onCleanUp(() => server.close());
  const config = `[channels.email]\nenabled = true\nsmtp_host = "127.0.0.1"\nsmtp_port = ${server.server.address().port}
    smtp_user = "akshi"\nsmtp_pass = "mail-password"\nfrom = "akshi@example.com"\nto = ["ops@example.com"]\ndigest_secs = 0.1\n`;
  return { mails, config };
}

it("sends a finding to every channel as plain text, once, and a burst as one digest", async () => {
  const [server, { mails, config }] = [await httpServer(), await mailServer()];
  const hooks =
    hook("slack", server.url) +
    hook("discord", server.url) +
    hook("webhook", server.url, 'secret = "signing-secret"');
  const project = new Project({ "runtime.toml": config + hooks });
  const node = await project.start();
  const title = "@everyone <!channel> [a](http://example.com)\r\nBcc: other@example.com";
  await node.api("findings", [critical(title), { ...critical("not serious"), severity: "error" }]);
  await until(() => mails.length === 1 && server.requests.length === 3);
  expect(mails[0].recipients).toEqual(["ops@example.com"]);
  expect(mails[0].headers.has("bcc")).toBe(false);
  expect(mails[0].subject).toContain("scanner: @everyone <!channel>");
  expect(bodies(server, "slack")[0].text).toContain("@\u200beveryone &lt;!channel&gt;");
  expect(bodies(server, "discord")[0]).toMatchObject({
    allowed_mentions: { parse: [] },
    content: expect.stringContaining("\\[a\\]"),
  });
  const { body, headers } = server.requests.find(({ url }) => url === "/webhook");
  expect(headers["x-akshi-signature"]).toBe(
    `sha256=${createHmac("sha256", "signing-secret").update(body).digest("hex")}`,
  );

  await node.api("findings", [
    critical(title),
    ...Array.from({ length: 200 }, (_, index) => critical(`disk ${index}`)),
  ]);
  await node.stop();
  expect(mails.map(({ subject }) => subject)).toEqual([
    expect.anything(),
    expect.stringMatching(/: 200 notices$/),
  ]);
  expect(bodies(server, "slack")[1].text).toContain("and 185 more");
  expect(bodies(server, "webhook").map(({ notices }) => notices.length)).toEqual([1, 200]);
  expect(await project.json(["notify", "test"])).toEqual(
    ["slack", "discord", "webhook", "email"].map((channel) => ({ channel, error: null })),
  );
});

it("retries, and keeps what is unsent through a crash", async () => {
  let status = 503;
  const server = await httpServer((_request, response) => void response.writeHead(status).end());
  const project = new Project({ "runtime.toml": hook("webhook", server.url) });
  const node = await project.start();
  await node.api("findings", critical("disk full"));
  await until(() => server.requests.length === 2);
  const { stderr } = await node.kill();
  expect(stderr).toContain("not delivered (the server answered 503)");
  status = 200;
  await project.once();
  await project.once();
  expect(bodies(server, "webhook").map(({ notices }) => notices[0].title)).toEqual(
    Array(3).fill("disk full"),
  );
});

it("tells of approvals and finished tasks, and hides the webhook's URL from agents", async () => {
  const server = await httpServer();
  const script = `say("${server.url}/webhook"); for (const { id } of ctx.a2aReceive()) { ctx.a2aComplete(id, 1); ctx.httpRequest("GET", "${server.url}/x", {}, "") }`;
  const agent = await scripted(
    "a",
    script,
    `capabilities = ["http", "a2a"]\n${endpoint("shop", server.url)}[agents.approval]\nhttp_fetch = true`,
  );
  const node = await new Project({
    "runtime.toml": hook("webhook", server.url, 'events = ["approval", "task"]') + agent,
  }).start();
  await node.api("a2a/tasks", { to: "a" });
  const kinds = () => bodies(server, "webhook").flatMap(({ notices }) => notices.map(({ kind }) => kind));
  await until(() => kinds().length === 2);
  expect(kinds().sort()).toEqual(["approval", "task"]);
  expect(await node.said("a")).toContain("[REDACTED]");
});

it("shows why Slack, Discord and a mail server refused, without the webhook's address", async () => {
  const errors = { content: { _errors: [{ message: "Must be 2000 or fewer in length." }] } };
  const reasons = {
    "/slack": "channel_is_archived",
    "/discord": JSON.stringify({ message: "Invalid Form Body", code: 50035, errors }),
    "/webhook": `\u001b[2JCannot POST /webhook\n${"x".repeat(100_000)}`,
  };
  const server = await httpServer(({ url }, response) => void response.writeHead(400).end(reasons[url]));
  const { mails, config } = await mailServer();
  const hooks = ["slack", "discord", "webhook"].map((name) => hook(name, server.url)).join("");
  const project = new Project({ "runtime.toml": config.replace('"]', '", "gone@example.com"]') + hooks });
  const { code, json } = await project.akshi(["notify", "test", "--json"]);
  expect([code, ...json.map(({ error }) => error)]).toEqual([
    1,
    "the server answered 400: channel_is_archived",
    expect.stringMatching(/400: Invalid Form Body.*2000 or fewer/),
    expect.stringMatching(/400: \[2JCannot POST \/\.\.\. x{200,300}.?$/),
    expect.stringMatching(/only in part.*gone@example.com \(550 No such user\)/),
  ]);

  const node = await project.start();
  await node.api("findings", critical("disk full"));
  await until(() => /only in part.*gone@example.com/.test(node.output.stderr));
  await node.stop();
  expect(mails.map(({ recipients }) => recipients)).toEqual(Array(2).fill(["ops@example.com"]));
});
