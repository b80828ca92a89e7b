import {
  chmodSync,
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  rmSync,
  statSync,
} from "node:fs";
import { extract } from "tar";
import { expect, it } from "vitest";
import { packFolder } from "../../../runtime/base/common/archive.ts";
import { digest } from "../../../runtime/base/common/hash.ts";
import { unpackParcel } from "../../../runtime/features/deploy/parcel.ts";
import { AUDIT_LIMITS } from "../../../runtime/base/limits/audit.ts";
import { BUILD_LIMITS } from "../../../runtime/base/limits/build.ts";
import { INFERENCE_LIMITS } from "../../../runtime/base/limits/inference.ts";
import { PACKAGE_LIMITS } from "../../../runtime/base/limits/packages.ts";
import { SANDBOX_LIMITS } from "../../../runtime/base/limits/sandbox.ts";
import { capped, CUT, refusal, refused, times, type Trial, tryLimits } from "../../limits/trials.ts";
import { component, scripted, wat } from "../../support/guests.ts";
import { until } from "../../support/project.ts";

/** Room for the index of a deployment. */
const INDEX_BYTES = 4096;

const project = capped({ "runtime.toml": await scripted("a", 'say("hello")') }, 2048);
await project.once();

/** Writes a file, with spaces before it to make `n` bytes. */
function padded(name: string, content: string, n: number) {
  project.write(
    name,
    Buffer.concat([Buffer.alloc(n - Buffer.byteLength(content), " "), Buffer.from(content)]),
  );
  return name;
}
/** Over the limit, a file is refused for its size alone. */
const file = (limit: number, name: string, content: () => string, args: string[], good): Trial =>
  refused(
    limit,
    async (n) => {
      if (n > limit) project.sparse(name, n);
      else padded(name, await content(), n);
      return project.command(args, (result) => good(result) && n);
    },
    "smaller",
  );

function imported(name: string, content: string, measure) {
  const fresh = capped({ "runtime.toml": "", [name]: content });
  return fresh.command(["import", "langgraph", name], () =>
    measure(fresh.read("runtime.toml").split("[[agents]]").length - 1),
  );
}
const graph = (n: number) =>
  JSON.stringify({
    nodes: times(n, (at) => ({ id: `n${at}` })),
    edges: times(n, (at) => ({ source: at ? `n${at - 1}` : "__start__", target: `n${at}` })),
  });

async function ticked(wasm: string | Uint8Array, n: number) {
  const fresh = capped({ "runtime.toml": '[[agents]]\nname = "a"\nwasm = "a.wasm"\n', "a.wasm": wasm }, 2048);
  fresh.env.AKSHI_CACHE_DIR = fresh.path("cache");
  if (wasm === "") fresh.sparse("a.wasm", n);
  const [{ error }] = (await fresh.once()).agents;
  return error ? `${error.code}: ${error.detail}` : n;
}

/** A build whose compiler prints `n` characters and fails. */
async function failedBuild(n: number) {
  const fresh = capped({
    "Cargo.toml": '[package]\nname = "a"',
    "bin/cargo": `#!/bin/sh\nhead -c ${n} /dev/zero | tr '\\0' x >&2\nexit 1`,
  });
  chmodSync(fresh.path("bin/cargo"), 0o755);
  return fresh.command(["build"], String, { env: { PATH: `${fresh.path("bin")}:${process.env.PATH}` } });
}

tryLimits({
  "a payload to sign": refused(
    AUDIT_LIMITS.maxPayloadBytes,
    async (n) =>
      project.command(["sign-payload", project.sparse("payload", n)], ({ signature }) => {
        project.write("payload.sig", signature);
        return project.command(["verify-payload", "payload"], ({ valid }) => valid && n);
      }),
    "smaller",
  ),
  "a recording": file(
    AUDIT_LIMITS.maxRecordingBytes,
    "recording.json",
    async () =>
      (await project.json(["replay", "-a", "a", "--save", "saved.json"])) && project.read("saved.json"),
    ["replay", "recording.json"],
    ({ identical }) => identical,
  ),
  "a record of an export": [
    AUDIT_LIMITS.maxRecordChars - 10_000,
    async (n) => {
      await project.json(["audit", "export", "receipts.json"]);
      project.write("receipts.json", project.read("receipts.json").replace("{", `{${" ".repeat(n)}`));
      const { json } = await project.akshi(["audit", "verify", "receipts.json", "--json"]);
      return json.valid ? n : `${json.error}: ${json.detail}`;
    },
    refusal(AUDIT_LIMITS.maxRecordChars, "", "verification_failed"),
  ],
  "a bundle's manifest": refused(
    AUDIT_LIMITS.maxManifestBytes,
    async (n) => {
      await project.json(["audit", "bundle", "-o", "bundle.tar"]);
      extract({ file: project.path("bundle.tar"), cwd: project.dir, sync: true });
      padded("manifest.json", project.read("manifest.json"), n);
      project.write("manifest.sig", (await project.json(["sign-payload", "manifest.json"])).signature);
      return project.command(
        ["audit", "verify-bundle", "manifest.json", "manifest.sig"],
        ({ valid }) => valid && n,
      );
    },
    "smaller",
  ),
  "a deployment": [
    PACKAGE_LIMITS.maxDeployBytes - INDEX_BYTES,
    async (n) => {
      const fresh = capped({ "packed/index.json": "" });
      const count = Math.ceil(n / SANDBOX_LIMITS.maxModuleBytes);
      const hash = digest(Buffer.alloc(n / count));
      const items = times(
        count,
        (at) => (fresh.sparse(`packed/${at}`, n / count), { kind: "module", name: `a${at}`, hash }),
      );
      fresh.write("packed/index.json", JSON.stringify({ version: 1, items }));
      await packFolder(fresh.path("packed"), fresh.path("parcel.tgz"));
      mkdirSync(fresh.path("unpacked"));
      return unpackParcel(fresh.path("parcel.tgz"), fresh.path("unpacked"))
        .then(
          (arrived) => arrived.reduce((sum, { path }) => sum + statSync(path).size, 0),
          ({ message }) => message,
        )
        .finally(() => rmSync(fresh.path("unpacked"), { recursive: true }));
    },
    refusal(PACKAGE_LIMITS.maxDeployBytes, "", "verification_failed"),
    1.5 * PACKAGE_LIMITS.maxDeployBytes,
  ],
  "a route profile": file(
    INFERENCE_LIMITS.maxProfileBytes,
    "profile.json",
    () => '{"schema_version":2,"weights":{}}',
    ["route", "explain", "hello", "--route-profile", "profile.json"],
    ({ score }) => score >= 0,
  ),
  "a file of prompts": refused(
    INFERENCE_LIMITS.maxPromptFileBytes,
    async (n) => {
      const row = `${JSON.stringify({ id: 1, prompt: "word ".repeat(10_000) }).padEnd(2 ** 16 - 1)}\n`;
      if (n > INFERENCE_LIMITS.maxPromptFileBytes) project.sparse("prompts.jsonl", n);
      else project.write("prompts.jsonl", row.repeat(n / row.length));
      const { code, stdout, stderr } = await project.akshi(["route", "score", "prompts.jsonl"]);
      return code === 0 ? stdout.match(/"score"/g).length * row.length : stderr;
    },
    "smaller",
    "[^]*",
  ),
  "a file to import": refused(
    PACKAGE_LIMITS.maxDocumentBytes,
    (n) => imported("graph.json", graph(1).padStart(n), (agents) => agents * n),
    "smaller",
  ),
  "nodes in an import": refused(
    PACKAGE_LIMITS.maxImported,
    (n) => imported("graph.json", graph(n), Number),
    "in parts",
  ),
  "YAML aliases": refused(
    PACKAGE_LIMITS.maxYamlAliases,
    (n) => {
      const nodes = times(n, (at) => `- { id: n${at}, metadata: *shared }\n`).join("");
      return imported("graph.yaml", `shared: &shared { prompt: p }\nedges: []\nnodes:\n${nodes}`, Number);
    },
    "Write",
  ),
  "a component": refused(
    SANDBOX_LIMITS.maxModuleBytes,
    async (n) => {
      if (n > SANDBOX_LIMITS.maxModuleBytes) return ticked("", n);
      const small = readFileSync(await wat(component({})));
      // A custom section, whose size takes five bytes, fills the rest.
      const size = n - small.length - 6;
      const header = [0, ...times(5, (at) => ((size >>> (7 * at)) & 127) | (at < 4 ? 128 : 0))];
      return ticked(Buffer.concat([small, Buffer.from(header)], n), n);
    },
    "smaller",
  ),
  "core instances": refused(
    SANDBOX_LIMITS.maxCoreInstances,
    async (n) => {
      const outer = `(core module $m (func (export "f"))) ${"(core instance (instantiate $m))".repeat(n - 1)}`;
      return ticked(readFileSync(await wat(component({ outer }))), n);
    },
    "fewer",
  ).concat(3 * SANDBOX_LIMITS.maxCoreInstances),
  "the end of a compiler's output": [
    BUILD_LIMITS.shownChars,
    async (n) => /x*$/.exec(await failedBuild(n))[0].length,
    CUT,
  ],
  "all of a compiler's output": refused(
    BUILD_LIMITS.maxOutputBytes,
    async (n) =>
      ((said) => (said.startsWith("build_failed: cargo failed:") ? n : said))(await failedBuild(n)),
    "Run it yourself",
    "build_failed",
  ),
});

it("restores a snapshot with as many files as one may hold, and writes none with more", async () => {
  const { maxArchiveFiles } = AUDIT_LIMITS;
  const fresh = capped({ "runtime.toml": "" });
  await fresh.once();
  const { files } = await fresh.json(["snapshot", "export", "small.tar"]);
  const fill = (n: number) => times(n, (at) => closeSync(openSync(fresh.path(`akshi-data/more/${at}`), "w")));
  mkdirSync(fresh.path("akshi-data/more"));
  // The manifest and its signature count too.
  const room = maxArchiveFiles - files - 2;
  fill(room);
  await fresh.json(["snapshot", "export", "full.tar"]);
  rmSync(fresh.path("akshi-data/more"), { recursive: true });
  await fresh.json(["snapshot", "restore", "full.tar"]);
  expect(existsSync(fresh.path(`akshi-data/more/${room - 1}`))).toBe(true);
  fill(1.2 * maxArchiveFiles);
  expect(await fresh.command(["snapshot", "export", "over.tar"], () => "written")).toMatch(
    refusal(maxArchiveFiles, "Move"),
  );
  expect(existsSync(fresh.path("over.tar"))).toBe(false);
});

it("follows as many folders of source as it may, and says so when there are more", async () => {
  const { maxWatchedFolders } = BUILD_LIMITS;
  const source = (n: number) =>
    `${times(n - 1, (at) => `import "./${at}/part.ts";`).join("")} export default class { tick() {} }`;
  const fresh = capped({
    "runtime.toml": '[[agents]]\nname = "a"\nwasm = "agent.wasm"\n',
    "agent.ts": source(maxWatchedFolders),
    ...Object.fromEntries(times(2 * maxWatchedFolders, (at) => [`${at}/part.ts`, "globalThis.a = 1;"])),
  });
  await fresh.json(["build", "agent.ts"]);
  const node = await fresh.start(["--watch"]);
  const logged = (pattern: RegExp) => until(() => pattern.test(node.output.stderr), String(pattern), 20_000);
  await logged(/watching/);
  fresh.write(`${maxWatchedFolders - 2}/part.ts`, "globalThis.a = 2;");
  await logged(/built/);
  expect(node.output.stderr).not.toContain("not followed");
  fresh.write("agent.ts", source(2 * maxWatchedFolders));
  await logged(new RegExp(`${maxWatchedFolders} folders .* not followed`));
});
