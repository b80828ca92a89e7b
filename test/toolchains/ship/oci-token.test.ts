import { execFileSync } from "node:child_process";
import { randomUUID, sign, X509Certificate } from "node:crypto";
import { expect, it } from "vitest";
import { publisher } from "../../features/packages/publisher.ts";
import { Project } from "../../support/project.ts";
import { httpServer } from "../../support/server.ts";
import { daemon } from "./daemon.ts";

it("logs in to a real registry with tokens, which anyone gets for pulling and one user for pushing", async () => {
  const store = new Project();
  const request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=issuer -keyout key.pem -out cert.pem";
  execFileSync("openssl", request.split(" "), { cwd: store.dir, stdio: "pipe" });
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
  const header = {
    typ: "JWT",
    alg: "RS256",
    x5c: [new X509Certificate(store.read("cert.pem")).raw.toString("base64")],
  };
  const issuer = await httpServer(({ url, headers: { authorization } }, response) => {
    if (authorization && authorization !== `Basic ${btoa("ci:pass word")}`)
      return void response.writeHead(401).end("wrong password");
    const query = new URLSearchParams(url.split("?")[1]);
    const access = query.getAll("scope").map((scope) => {
      const [type, name, wanted] = scope.split(":");
      return {
        type,
        name,
        actions: wanted.split(",").filter((action) => authorization || action === "pull"),
      };
    });
    const now = Math.floor(Date.now() / 1000);
    const claims = {
      iss: "issuer",
      sub: "ci",
      aud: query.get("service"),
      nbf: now - 60,
      iat: now,
      exp: now + 300,
      jti: randomUUID(),
      access,
    };
    const signed = `${encode(header)}.${encode(claims)}`;
    const signature = sign("sha256", Buffer.from(signed), store.read("key.pem")).toString("base64url");
    response.end(JSON.stringify({ token: `${signed}.${signature}` }));
  });
  const port = await daemon((free) => {
    const token = {
      realm: `${issuer.url}/token`,
      service: "registry",
      issuer: "issuer",
      rootcertbundle: store.path("cert.pem"),
    };
    const storage = { filesystem: { rootdirectory: store.dir } };
    store.write(
      "config.json",
      JSON.stringify({ version: "0.1", auth: { token }, storage, http: { addr: `127.0.0.1:${free}` } }),
    );
    return ["docker-registry", "serve", store.path("config.json")];
  });
  const remote = `oci://127.0.0.1:${port}/team`;
  const { project, release } = await publisher();
  const publish = (version) => release(version, "", ["--remote", remote]);
  await expect(publish("1.0.0")).rejects.toThrow("AKSHI_REGISTRY_USER");
  Object.assign(project.env, { AKSHI_REGISTRY_USER: "ci", AKSHI_REGISTRY_PASSWORD: "other" });
  await expect(publish("1.0.0")).rejects.toThrow("wrong password");
  project.env.AKSHI_REGISTRY_PASSWORD = "pass word";
  await publish("1.0.0");
  await publish("1.1.0");
  await expect(publish("1.0.0")).rejects.toThrow("never changes");

  const home = new Project({ "runtime.toml": "" });
  await home.json(["install", `${remote}/greeter`, "--yes"]);
  expect((await home.once()).said("greeter")).toEqual(["version 1.1.0"]);
});
