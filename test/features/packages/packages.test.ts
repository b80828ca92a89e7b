import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { Project, TOKEN, until } from "../../support/project.ts";
import { endpoint } from "../../support/server.ts";
import { publisher } from "./publisher.ts";

const failsWith = (text) => ({ code: 1, stderr: expect.stringContaining(text) });

it("publishes, installs, upgrades and rolls back between two nodes", async () => {
  const { project: origin, release } = await publisher();
  await release("1.0.0", 'capabilities = ["findings"]');
  await release(
    "1.1.0",
    `capabilities = ["findings", "http"]\n${endpoint("api", "https://api.example.com", 'secret = "api"')}`,
  );
  expect(await origin.akshi(["registry-publish", "--version", "1.1.0"])).toMatchObject(
    failsWith("never changes"),
  );
  const serving = await origin.start();
  expect(await serving.api("registry/packages/greeter")).toMatchObject({
    version: "1.1.0",
    versions: ["1.0.0", "1.1.0"],
  });

  const config = `# mine\r\n[registry]\r\nurl = "${serving.url}"\r\ntoken = "\${THEIRS}"\r\n`;
  const home = new Project({ "runtime.toml": config, ".env": `THEIRS=${TOKEN}` });
  const node = await home.start();
  const says = (text) => until(async () => (await node.said("greeter")).at(-1) === text);
  expect(await home.json(["registry", "list", "--remote"])).toMatchObject([{ id: "greeter" }]);
  expect(await home.akshi(["install", "greeter@1.0.0", "--remote"])).toMatchObject(
    failsWith("use findings.write"),
  );
  expect(home.read("runtime.toml")).toBe(config);
  await home.json(["install", "greeter", "--version", "1.0.0", "--remote", "--yes"]);
  await says("version 1.0.0");

  home.write(
    "runtime.toml",
    home.read("runtime.toml").replace("memory_limit_mb = 64", "memory_limit_mb = 32 # enough"),
  );
  const before = home.read("runtime.toml");
  const upgrade = await home.json(["install", "greeter", "--remote", "--yes"]);
  expect(upgrade.new_grants).toEqual([
    "use http.request",
    "reach https://api.example.com and send it your credential api from the vault",
  ]);
  expect(home.read("runtime.toml")).toContain("32 # enough\r\n");
  await says("version 1.1.0");
  await home.json(["rollback", "greeter"]);
  await says("version 1.0.0");
  expect(home.read("runtime.toml")).toBe(before);
  expect(await home.akshi(["rollback", "greeter"])).toMatchObject(failsWith("none to go back to"));

  const other = await publisher();
  const { publisher: did } = await other.release("2.0.0", "", [
    "--remote",
    serving.url,
    "--api-token-env-var",
    "AKSHI_DASHBOARD_TOKEN",
  ]);
  expect(await home.akshi(["install", "greeter", "--remote", "--yes"])).toMatchObject(
    failsWith("--accept-publisher"),
  );
  await home.json(["install", "greeter", "--remote", "--yes", "--accept-publisher", did]);
  await says("version 2.0.0");
});

it("takes the book's upload once, and an upload that does not load changes no config", async () => {
  const project = new Project({ "runtime.toml": "" });
  const node = await project.start();
  const upload = (id) => {
    const body = new FormData();
    for (const [name, value] of Object.entries({
      id,
      version: "1.3.0",
      description: "d",
      wasm: new Blob(["\0asm broken"]),
    }))
      body.set(name, value);
    return fetch(`${node.url}/api/v1/registry/packages`, {
      method: "POST",
      body,
      headers: { authorization: `Bearer ${TOKEN}` },
    });
  };
  expect([
    (await upload("broken")).status,
    (await upload("broken")).status,
    (await upload("../up")).status,
  ]).toEqual([201, 409, 400]);
  expect((await node.request("registry/packages/absent")).status).toBe(404);
  expect(await project.akshi(["install", "broken", "--yes"])).toMatchObject(failsWith("Nothing was changed"));
  expect(project.read("runtime.toml")).toBe("");
});

it("refuses an altered package, and an archive with .. or a link", async () => {
  const { project, release } = await publisher();
  await release("1.0.0", "", ["--output", "good.tar"]);
  const tar = (...args) => execFileSync("tar", args, { cwd: project.dir, stdio: "pipe" });
  const edits = {
    "component is not": () => fs.appendFileSync(project.path("agent.wasm"), "\0\x01\0"),
    "manifest is not": () =>
      project.write(
        "package.json",
        project.read("package.json").replace('"capabilities": []', '"capabilities": ["http"]'),
      ),
    "is a link": () => (
      fs.rmSync(project.path("agent.wasm")),
      fs.symlinkSync("good.tar", project.path("agent.wasm"))
    ),
    "points outside": () => ["-P", "--transform=s,^agent,../agent,"],
  };
  const home = new Project({ "runtime.toml": "" });
  for (const [cause, edit] of Object.entries(edits)) {
    tar("xf", "good.tar");
    tar("cf", "bad.tar", ...(edit() ?? []), "package.json", "agent.wasm");
    expect(await home.akshi(["install", project.path("bad.tar"), "--yes"])).toMatchObject(failsWith(cause));
  }
  expect(fs.readdirSync(home.dir)).toEqual(["runtime.toml"]);

  fs.appendFileSync(project.path("akshi-data/registry/greeter/1.0.0/agent.wasm"), "\0\x01\0");
  expect(await project.akshi(["install", "greeter", "--name", "copy", "--yes"])).toMatchObject(
    failsWith("was altered"),
  );
  expect((await project.akshi(["registry", "reseal"])).code).toBe(2);
  expect(await project.json(["registry-reseal", "--acknowledge_tamper_risk"])).toEqual([
    { id: "greeter", version: "1.0.0", was: "altered" },
  ]);
});

it("refuses to publish a secret, and lets no package read the installer's variables", async () => {
  const { project, wasm } = await publisher();
  const secret = "sk-live-0123456789";
  project.write(".env", `SERVICE_KEY=${secret}`);
  project.write(
    "leaky.wasm",
    Buffer.concat([wasm, Buffer.of(0, secret.length + 1, secret.length), Buffer.from(secret)]),
  );
  const entries = [
    `[[agents]]\nname = "leaky"\nwasm = "leaky.wasm"\n`,
    await scripted("chatty", "", 'goal = "${SERVICE_KEY}"'),
    await scripted("sly", 'say("${SERVICE_KEY}")'),
  ];
  project.write("runtime.toml", entries.join(""));
  for (const name of ["leaky", "chatty"])
    expect(await project.akshi(["registry", "publish", name])).toMatchObject(
      failsWith("holds one of this node's secrets"),
    );
  await project.json(["registry", "publish", "sly", "-o", "sly.tgz"]);
  const home = new Project({ "runtime.toml": "", ".env": "SERVICE_KEY=the-installers-own" });
  await home.json(["install", project.path("sly.tgz"), "--yes"]);
  expect((await home.once()).said("sly")).toEqual(["${SERVICE_KEY}"]);
});
