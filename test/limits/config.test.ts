/** Most trials call the loader directly, as a command for each trial would take most of a second. */
import { generateKeyPairSync } from "node:crypto";
import { loadConfig } from "../../runtime/base/config/load.ts";
import { Identity } from "../../runtime/record/identity/identity.ts";
import { DOOR_LIMITS } from "../../runtime/base/limits/doors.ts";
import { INFERENCE_LIMITS } from "../../runtime/base/limits/inference.ts";
import { MESH_LIMITS } from "../../runtime/base/limits/mesh.ts";
import { CONFIG_LIMITS } from "../../runtime/base/limits/node.ts";
import { SPEND_LIMITS } from "../../runtime/base/limits/spend.ts";
import { capped, CUT, nested, refused, times, tryLimits } from "./trials.ts";

const project = capped();

function load(toml: string, measure) {
  project.write("runtime.toml", toml);
  try {
    return measure(loadConfig(project.path("runtime.toml"), {}));
  } catch (error) {
    return error.message;
  }
}
const mistake = (limit: number, attempt, fix = "") => refused(limit, attempt, fix, "invalid_config");
const route = (name: string, more = "") =>
  `[[router.routes]]\nname = "${name}"\nprovider = "openai"\nmodel = "m"\nbase_url = "http://127.0.0.1:1"\n${more || "local = true"}\n`;
const peer = () =>
  `[[mesh.peers]]\npublic_key = "${new Identity(generateKeyPairSync("ed25519").privateKey).node.did}"\n`;

tryLimits({
  "a config": mistake(
    CONFIG_LIMITS.maxFileBytes,
    async (n) => {
      project.write("runtime.toml", "#".repeat(n));
      const { code, stderr } = await project.akshi(["config-check"]);
      return code === 0 ? n : code === 2 && `invalid_config: ${stderr}`;
    },
    "smaller",
  ),
  nesting: mistake(
    CONFIG_LIMITS.maxDepth,
    (n) =>
      load(
        `profiles.unused.a = ${nested(n)}`,
        ({ input }) => JSON.stringify(input.profiles.unused.a).length / 2,
      ),
    "Flatten",
  ),
  "mistakes shown": [
    CONFIG_LIMITS.maxErrorsShown,
    (n) => load(times(n, (index) => `key${index} = 1\n`).join(""), String).match(/not a known key/g).length,
    CUT,
  ],
  "files that extend each other": mistake(
    DOOR_LIMITS.maxConfigFiles,
    (n) => {
      times(n - 1, (at) => project.write(`${at}.toml`, at ? `extends = "${at - 1}.toml"` : ""));
      return load(`extends = "${n - 2}.toml"`, ({ config }) => config.sources().length);
    },
    "Merge",
  ),
  "files that one extends": mistake(
    DOOR_LIMITS.maxConfigFiles,
    (n) => {
      const names = times(n - 1, (at) => `base-${at}.toml`);
      for (const name of names) project.write(name, "");
      return load(`extends = ${JSON.stringify(names)}`, ({ config }) => config.sources().length);
    },
    "Merge",
  ),
  routes: mistake(INFERENCE_LIMITS.maxRoutes, (n) =>
    load(times(n, (index) => route(`r${index}`)).join(""), ({ config }) => config.router.routes.length),
  ),
  retries: mistake(INFERENCE_LIMITS.maxRetries, (n) =>
    load(`router.max_retries = ${n}`, ({ config }) => config.router.maxRetries),
  ),
  peers: mistake(MESH_LIMITS.maxPeers, (n) =>
    load(times(n, peer).join(""), ({ config }) => config.mesh.peers.length),
  ),
  "a budget": mistake(SPEND_LIMITS.maxUsd, (n) =>
    load(`economics.daily_budget_usd = ${n}`, ({ input }) => input.economics.daily_budget_usd),
  ),
  "a price": mistake(SPEND_LIMITS.maxUsdPerMtok, (n) =>
    load(
      route("paid", `api_key = "key-0123456789"\ninput_usd_per_mtok = ${n}\noutput_usd_per_mtok = 1`),
      ({ input }) => input.router.routes[0].input_usd_per_mtok,
    ),
  ),
});
