// Runs the built-in agents against a real model server, and fails if either cannot use its answers.
// Usage: npm run test:real-model -- PROVIDER BASE_URL MODEL
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "smol-toml";

const [provider, baseUrl, model] = process.argv.slice(2);
if (!model) {
  console.error(
    "Name a local server, such as: npm run test:real-model -- ollama http://127.0.0.1:11434 llama3.2",
  );
  process.exit(2);
}

const LOG = `2027-02-03 08:15:02 INFO  worker 4 started
2027-02-03 08:15:09 ERROR connection to db-1:5432 timed out after 30s
2027-02-03 08:15:41 WARN  heap is at 91% of its limit
`;
const AGENTS = [
  { name: "monitor", template: "log-monitor" },
  {
    name: "declarative",
    goal: "Classify incidents in log files by severity.",
    prompt: "Mark each log line as [CRITICAL], [WARNING] or [INFO], with a short reason.",
    store_table: "findings",
  },
];
const akshi = fileURLToPath(new URL("../dist/akshi.cjs", import.meta.url));
const route = {
  name: "real",
  provider,
  base_url: baseUrl,
  model,
  local: true,
  max_output_tokens: 512,
  temperature: 0,
};

function passes(agent, folder) {
  mkdirSync(join(folder, "logs"));
  writeFileSync(join(folder, "logs", "app.log"), LOG);
  const config = {
    router: { timeout_secs: 600, routes: [route] },
    agents: [{ ...agent, workspace_dir: "logs" }],
  };
  writeFileSync(join(folder, "runtime.toml"), stringify(config));
  const run = spawnSync(process.execPath, [akshi, "run", "--once", "--json", "--stream"], {
    cwd: folder,
    env: { ...process.env, AKSHI_DATA_DIR: join(folder, "data") },
    stdio: ["ignore", "pipe", "inherit"],
    encoding: "utf8",
  });
  if (run.status !== 0) return false;
  const answered = JSON.parse(run.stdout).findings.filter((finding) => finding.classified_by === route.name);
  for (const { severity, title } of answered) console.log(`  ${severity}: ${JSON.stringify(title)}`);
  return answered.length > 0;
}

for (const agent of AGENTS) {
  const folder = mkdtempSync(join(tmpdir(), "akshi-real-model-"));
  try {
    const passed = passes(agent, folder);
    console.log(`${agent.name}: ${passed ? "used the model's answer" : "FAILED to use the model's answer"}`);
    if (!passed) process.exitCode = 1;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
