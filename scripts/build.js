// Builds dist/. Each part is rebuilt only when its sources have changed; delete dist/ to rebuild all.
import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { build } from "esbuild";

process.chdir(join(import.meta.dirname, ".."));
const manifest = JSON.parse(fs.readFileSync("package.json", "utf8"));
const TRANSPILER = "@bytecodealliance/jco-transpile";
const STAMPS = "dist/.stamps";
const COMPILER = [
  "runtime/engine/sandbox/compile",
  "runtime/engine/sandbox/meter",
  "runtime/engine/sandbox/manifest.ts",
  "runtime/base/limits/sandbox.ts",
  "wit",
];

/** Bundled because they load on every command, and as many small files they load slowly. */
const BUNDLED = [
  "zod",
  "commander",
  "smol-toml",
  "croner",
  "fastest-levenshtein",
  "canonicalize",
  "@scure/base",
  "unbash",
  "semver",
  "ipaddr.js",
  "better-sqlite3",
  "p-limit",
];

function filesIn(path) {
  if (!fs.statSync(path).isDirectory()) return [path];
  return fs
    .readdirSync(path)
    .sort()
    .flatMap((name) => filesIn(join(path, name)));
}

function hashOf(paths, extra = "") {
  const hash = createHash("sha256").update(extra);
  for (const file of paths.flatMap(filesIn)) hash.update(file).update(fs.readFileSync(file));
  return hash.digest("hex").slice(0, 16);
}

async function part(name, stamp, make) {
  const file = join(STAMPS, name);
  if (fs.existsSync(file) && fs.readFileSync(file, "utf8") === stamp) return;
  console.error(`Building ${name}`);
  fs.rmSync(file, { force: true });
  await make();
  fs.writeFileSync(file, stamp);
}

/** As a dependency it would bring Binaryen, 100 MB that we never run. So it ships as a copy, and we depend on the rest. */
const copiedTranspiler = {
  name: "copied-transpiler",
  setup({ onResolve }) {
    onResolve({ filter: new RegExp(`^${TRANSPILER}`) }, ({ path }) => ({
      path: `#transpiler/${path.slice(TRANSPILER.length + 1) || "index"}`,
      external: true,
    }));
  },
};

/** SQLite's JavaScript is bundled, and its addon is loaded from where npm put it. */
const installedAddon = {
  name: "installed-addon",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^bindings$/ }, ({ path }) => ({ path, namespace: "addon" }));
    onResolve({ filter: /\.node$/ }, ({ path }) => ({ path, external: true }));
    onLoad({ filter: /./, namespace: "addon" }, () => ({
      contents: 'module.exports = () => require("better-sqlite3/build/Release/better_sqlite3.node")',
    }));
  },
};

const separateProgram = {
  name: "separate-program",
  setup({ onResolve }) {
    onResolve({ filter: /^\.\/program\.ts$/ }, () => ({ path: "./program.js", external: true }));
  },
};

const COMMON_JS = {
  outExtension: { ".js": ".cjs" },
  format: "cjs",
  banner: {},
  define: { "import.meta.url": "__filename", "import.meta.dirname": "__dirname" },
};

function copyTranspiler() {
  const from = join("node_modules", TRANSPILER);
  const filter = (path) => !/\.(map|d\.ts)$/.test(path);
  for (const part of ["LICENSE", "dist", "vendor"])
    fs.cpSync(join(from, part), join("dist/transpiler", part), { recursive: true, filter });
}

/** One script, and V8's code for it after a real run. */
async function buildHook(shared) {
  await build({
    ...shared,
    ...COMMON_JS,
    entryPoints: { hook: "runtime/features/clients/hook/entry.ts" },
    minify: true,
    supported: { "dynamic-import": false },
  });
  const project = fs.mkdtempSync(join(tmpdir(), "akshi-build-"));
  fs.writeFileSync(
    join(project, "runtime.toml"),
    '[[agents]]\nname = "a"\ntemplate = "log-monitor"\nworkspace_dir = "."',
  );
  for (let run = 0; run < 2; run++) {
    execFileSync(process.execPath, [resolve("dist/akshi.cjs"), "gate"], {
      cwd: project,
      env: { AKSHI_BUILD_CODE_CACHE: "1" },
      input: JSON.stringify({ tool_name: "Bash", tool_input: { command: "ls a" } }),
    });
  }
  fs.rmSync(project, { recursive: true });
}

async function buildRuntime() {
  fs.rmSync("dist/chunks", { recursive: true, force: true });
  const shared = {
    bundle: true,
    platform: "node",
    format: "esm",
    target: "node20",
    outdir: "dist",
    external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }).filter(
      (name) => !BUNDLED.includes(name),
    ),
    // Bundled CommonJS asks for Node's own modules with `require`.
    banner: {
      js: 'import { createRequire as makeRequire } from "node:module"; const require = makeRequire(import.meta.url);',
    },
    logLevel: "warning",
    plugins: [copiedTranspiler, installedAddon],
  };
  const processes = {
    sandbox: "runtime/engine/sandbox/guest/main.process.ts",
    embed: "runtime/services/journal/search/embed.worker.ts",
    search: "runtime/services/journal/search/search.process.ts",
    schemas: "runtime/services/schemas/schemas.worker.ts",
    compile: "runtime/engine/sandbox/compile/main.process.ts",
  };
  await build({
    ...shared,
    ...COMMON_JS,
    entryPoints: { akshi: "runtime/cli/main.ts" },
    plugins: [separateProgram],
  });
  await build({
    ...shared,
    entryPoints: { program: "runtime/cli/program.ts" },
    splitting: true,
    chunkNames: "chunks/[name]-[hash]",
  });
  await build({ ...shared, entryPoints: processes });
  await buildHook(shared);
  copyTranspiler();
  fs.chmodSync("dist/akshi.cjs", 0o755);
  fs.copyFileSync(
    "node_modules/@bytecodealliance/jco/lib/wasi_snapshot_preview1.reactor.wasm",
    "dist/wasi-adapter.wasm",
  );
}

/** Built-in agents ship compiled, in folders named as in the cache. */
function buildAgent(name, compiler) {
  const output = `dist/agents/${name}.wasm`;
  const sha256 = () => createHash("sha256").update(fs.readFileSync(output)).digest("hex");
  if (fs.existsSync(output)) {
    const old = fs.readdirSync("dist/agents").filter((folder) => folder.startsWith(sha256()));
    for (const folder of old) fs.rmSync(join("dist/agents", folder), { recursive: true });
  }
  execFileSync(process.execPath, ["dist/akshi.cjs", "build", `agents/${name}/index.ts`, "-o", output], {
    stdio: "pipe",
  });
  const flags = process.versions.node.startsWith("20.") ? ["--experimental-wasm-extended-const"] : [];
  execFileSync(process.execPath, [...flags, "dist/compile.js", `dist/agents/${sha256()}-${compiler}`], {
    input: fs.readFileSync(output),
    stdio: ["pipe", 2, 2],
  });
}

fs.mkdirSync(STAMPS, { recursive: true });
const compiler = hashOf(COMPILER, manifest.devDependencies[TRANSPILER]);
const commit =
  spawnSync("git", ["rev-parse", "--short", "HEAD"], { encoding: "utf8" }).stdout?.trim() || "unknown";
fs.writeFileSync("dist/build.json", JSON.stringify({ version: manifest.version, commit, compiler }));

await part("runtime", hashOf(["runtime", "package.json", "scripts/build.js"]), buildRuntime);
await part(
  "dashboard",
  hashOf(["dashboard", "runtime/record/audit/check.ts", "runtime/base/common"]),
  async () => {
    const vite = await import("vite");
    await vite.build({
      root: "dashboard",
      logLevel: "warn",
      build: {
        outDir: "../dist/dashboard",
        emptyOutDir: true,
        assetsInlineLimit: 0,
        cssTarget: ["chrome123", "firefox120", "safari17.5"],
      },
    });
  },
);
const agents = fs.readdirSync("agents").filter((name) => fs.existsSync(`agents/${name}/index.ts`));
const common = fs
  .readdirSync("agents")
  .filter((name) => !agents.includes(name))
  .map((name) => `agents/${name}`);
for (const name of agents) {
  const sources = [`agents/${name}`, ...common, "sdk/typescript/guest", "runtime/features/authoring/build"];
  await part(name, hashOf(sources, compiler), () => buildAgent(name, compiler));
}
