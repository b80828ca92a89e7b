// The client that the conformance suite starts: an agent that uses every tool, and a person who logs in when told to.
import { spawnSync } from "node:child_process";
import { appendFileSync } from "node:fs";

const [, , akshi, url] = process.argv;
const { client_id, client_secret, private_key_pem, signing_algorithm } = JSON.parse(
  process.env.MCP_CONFORMANCE_CONTEXT ?? "{}",
);
const scenario = process.env.MCP_CONFORMANCE_SCENARIO;
const oauth = {
  client_id,
  client_secret,
  private_key: private_key_pem,
  algorithm: signing_algorithm,
  grant: scenario.includes("client-credentials") ? "client_credentials" : undefined,
  client_metadata_url: scenario.includes("cimd")
    ? "https://conformance-test.local/client-metadata.json"
    : undefined,
};
const keys = Object.entries(oauth).flatMap(([key, value]) =>
  value ? `oauth.${key} = ${JSON.stringify(value)}` : [],
);
appendFileSync("runtime.toml", [`\nurl = "${url}"`, ...keys].join("\n"));

const env = { ...process.env, BROWSER: `${process.execPath} -e fetch(process.argv[1])` };
const run = (...args) => {
  const { status, stdout, stderr } = spawnSync(process.execPath, [akshi, ...args], { env, encoding: "utf8" });
  appendFileSync("output.txt", stdout + stderr);
  return { status, output: stdout + stderr };
};
for (let logins = 0; run("run", "--once").output.includes("akshi mcp login s") && logins < 3; logins++)
  if (run("mcp", "login", "s").status !== 0) break;
