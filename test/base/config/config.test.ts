import iconv from "iconv-lite";
import { parse } from "smol-toml";
import { describe, expect, it } from "vitest";
import { loadConfig } from "../../../runtime/base/config/load.ts";
import { writtenSecrets } from "../../../runtime/base/config/secrets.ts";
import { Project } from "../../support/project.ts";

const AGENT = '[[agents]]\nname = "a"\ntemplate = "log-monitor"\nworkspace_dir = "."\n';

function load(toml, { env = {}, files = {} } = {}) {
  const project = new Project({ "runtime.toml": toml, ...files });
  return { project, ...loadConfig(project.path("runtime.toml"), env) };
}

describe("a mistake gives its file, line, key and fix", () => {
  it.each([
    [`${AGENT}fuel_limt = 5`, /runtime.toml:5: agents\[0\].fuel_limt: .*Did you mean "fuel_limit"/],
    ["\n[dashbord]\nport = 1", /:2: dashbord: .*Did you mean "dashboard"/],
    ['[dashboard]\nport = "many"', /:2: dashboard.port: .*number/],
    [
      `${AGENT}capabilities = ["databse.read"]`,
      /:5: agents\[0\].capabilities\[0\]: .*Did you mean "database.read"/,
    ],
    [`${AGENT}fuel = 1\nfuel_limit = 2`, /fuel.*fuel_limit|fuel_limit.*fuel/],
    [AGENT + AGENT, /:6: agents\[1\].name: another agent/],
    [AGENT.replace('"a"', '"../a"'), /:2: agents\[0\].name/],
    [`${AGENT}cron = "often"`, /:5: agents\[0\].cron: is not a cron expression/],
    [`${AGENT}goal = "\${UNSET}"`, /:5: agents\[0\].goal: uses \$\{UNSET\}, which is not set/],
    ["[identity]\nname = “x”", /:2:8: not valid TOML.*curly quotes/],
    ['[dashboard]\nauth = false\nbind = "0.0.0.0"', /:2: dashboard.auth: cannot be false/],
    ['[runtime]\nsandbox_mode = "native"', /does not run native code/],
    [`a = ${"[".repeat(100_000)}`, /not valid TOML/],
  ])("%#", (toml, message) => expect(() => load(toml)).toThrow(message));

  it("in .env too, without showing the line", () => {
    expect(() => load("", { files: { ".env": "A=1\nsk-secret\n" } })).toThrow(
      /\.env:2: expected NAME=value, or a comment that starts with #$/,
    );
  });
});

it("takes the environment over .env over the file over the defaults, and a variable never becomes TOML", () => {
  const toml =
    '[identity]\nname = "${NAME:-fallback}"\n[dashboard]\nport = 1\n[runtime]\nmax_agents = "${MAX:-7}"';
  const files = { ".env": "export NAME='from file' # why\nAKSHI_DASHBOARD_PORT=2" };
  const injection = 'x"\n[dashboard]\nauth = false';
  const seen = ({ config }) => [config.name, config.dashboard.port, config.dashboard.auth];
  expect(load("").config.dashboard.port).toBe(3210);
  expect(seen(load(toml))).toEqual(["fallback", 1, true]);
  expect(seen(load(toml, { files }))).toEqual(["from file", 2, true]);
  expect(seen(load(toml, { files, env: { NAME: injection, AKSHI_DASHBOARD_PORT: "3" } }))).toEqual([
    injection,
    3,
    true,
  ]);
});

it("resolves both spellings to one shape, and paths from the file's folder", () => {
  const own = '[[agents]]\nname = "a"\n';
  const shape = ({ config: { agents, dataDirectory }, project }) => [
    agents[0].schedule,
    agents[0].fuelLimit,
    [...agents[0].permissions],
    dataDirectory.replace(project.dir, ""),
    agents[0].code.path.replace(project.dir, ""),
  ];
  const first = load(
    `runtime.data_dir = "d"\n${own}wasm = "a.wasm"\ntick_interval_secs = 2\nfuel_limit = 5\ncapabilities = ["database.*"]`,
  );
  const second = load(
    `identity.data_dir = "d"\n${own}wasm_path = "a.wasm"\nschedule_ms = 2000\nfuel = 5\ncapabilities = { db = true, infer = false }`,
  );
  expect(shape(first)).toEqual([
    { intervalMs: 2000 },
    5,
    ["database.read", "database.write"],
    "/d",
    "/a.wasm",
  ]);
  expect(shape(second)).toEqual(shape(first));
});

it.each(["utf-8", "utf-16le", "utf-16be", "windows-1252"])(
  "reads files saved in %s with CRLF",
  (encoding) => {
    const saved = (text) => iconv.encode(text.replaceAll("\n", "\r\n"), encoding, { addBOM: true });
    const { config } = load(saved(`${AGENT}prompt = """\nCafé\n\${PRICE}"""\n`), {
      files: { ".env": saved("PRICE=5 €\n") },
    });
    expect(config.agents[0].job.prompt).toBe("Café\n5 €");
  },
);

it("tells only [approval] notify_channel of approvals, and knows which keys hold a secret", () => {
  const hook = (name) => `[channels.${name}]\nenabled = true\nwebhook_url = "\${URL}"\n`;
  const toml = `approval.notify_channel = "slack"\n${hook("slack")}${hook("webhook")}secret = "written"\n${AGENT}endpoints = [{ name = "a", url = "https://a.test", secret = "named" }]`;
  const { enabled } = load(toml, { env: { URL: "https://hooks.test/a" } }).config.channels;
  expect(enabled.map(({ kinds }) => kinds.includes("approval"))).toEqual([true, false]);
  expect(writtenSecrets(parse(toml))).toEqual(["channels.webhook.secret"]);
});
