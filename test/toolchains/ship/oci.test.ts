import { execFileSync } from "node:child_process";
import { appendFileSync } from "node:fs";
import { expect, it } from "vitest";
import { publisher } from "../../features/packages/publisher.ts";
import { Project } from "../../support/project.ts";
import { daemon } from "./daemon.ts";

const LOGIN = { AKSHI_REGISTRY_USER: "ci", AKSHI_REGISTRY_PASSWORD: "pass word" };

it("publishes, installs, upgrades and rolls back through a real OCI registry", async () => {
  const store = new Project({ passwords: execFileSync("htpasswd", ["-Bbn", ...Object.values(LOGIN)]) });
  const port = await daemon((free) => {
    const auth = { htpasswd: { realm: "test", path: store.path("passwords") } };
    store.write(
      "config.json",
      JSON.stringify({
        version: "0.1",
        auth,
        storage: { filesystem: { rootdirectory: store.dir } },
        http: { addr: `127.0.0.1:${free}` },
      }),
    );
    return ["docker-registry", "serve", store.path("config.json")];
  });
  const remote = `oci://127.0.0.1:${port}/team`;
  const { project, release } = await publisher();
  await expect(release("1.0.0", "", ["--remote", remote])).rejects.toThrow("AKSHI_REGISTRY_USER");
  Object.assign(project.env, LOGIN);
  await release("1.0.0", "", ["--remote", remote]);
  const { checksum } = await release("1.10.0", "", ["--remote", remote]);
  await expect(release("1.10.0", "", ["--remote", remote])).rejects.toThrow("never changes");

  const get = async (path) =>
    (
      await fetch(`http://127.0.0.1:${port}/v2/team/greeter/${path}`, {
        headers: {
          accept: "application/vnd.oci.image.manifest.v1+json",
          authorization: `Basic ${btoa("ci:pass word")}`,
        },
      })
    ).json();
  const image = await get("manifests/1.10.0");
  expect(image).toMatchObject({
    config: { mediaType: "application/vnd.wasm.config.v0+json" },
    layers: [{ mediaType: "application/wasm", digest: checksum }],
  });
  expect(await get(`blobs/${image.config.digest}`)).toMatchObject({
    architecture: "wasm",
    os: "wasip2",
    layerDigests: [checksum],
    component: { exports: ["run"] },
  });

  const home = new Project({ "runtime.toml": "" });
  Object.assign(home.env, LOGIN);
  const after = async (...args) => (await home.json(args), (await home.once()).said("greeter")[0]);
  expect(await after("install", `${remote}/greeter:1.0.0`, "--yes")).toBe("version 1.0.0");
  expect(await after("install", "greeter", "--remote", remote, "--yes")).toBe("version 1.10.0");
  expect(await after("rollback", "greeter")).toBe("version 1.0.0");

  appendFileSync(
    store.path(`docker/registry/v2/blobs/sha256/${checksum.slice(7, 9)}/${checksum.slice(7)}/data`),
    "x",
  );
  expect(await home.akshi(["install", `${remote}/greeter`, "--yes"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("was altered"),
  });
});
