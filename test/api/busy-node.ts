/** A node on which every part has done real work, for the browser and the API checkers to look at. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "smol-toml";
import { meshOf, peer, site } from "../services/mesh/nodes.ts";
import { scripted } from "../support/guests.ts";
import { onCleanUp, ROOT, until } from "../support/project.ts";
import { cloudRoute, localRoute } from "../support/routing.ts";
import { endpoint, httpServer } from "../support/server.ts";
import { startAnthropic } from "../support/vendors/anthropic.ts";
import { startOllama } from "../support/vendors/ollama.ts";

const HOURLY = "tick_interval_secs = 3600";
const HARD =
  "Analyze and compare the trade-offs of three designs step by step, then prove why the algorithm is correct and optimize it. ";

/** `mark` is added to every text that an agent supplies. */
export async function busyNode(mark = "") {
  const [project, other] = [await site("production"), await site("edge-1")];
  const [local, cloud] = [
    await startOllama("Fine."),
    await startAnthropic({ text: "Done.", usage: { input: 9000, output: 900 } }),
  ];
  onCleanUp(local.close);
  onCleanUp(cloud.close);
  const shop = await httpServer();
  const text = (words: string) => JSON.stringify(words + mark);
  const asking = (method: string, path: string, body: string) =>
    `attempt(() => ctx.httpRequest("${method}", "${shop.url}${path}", {}, ${text(body)}).body)`;
  const guarded = (name: string) =>
    `capabilities = ["http"]\n${HOURLY}\n${endpoint(name, shop.url, 'secret_env_var = "SHOP_KEY"')}[agents.approval]\nhttp_fetch = true`;
  const agents = await Promise.all([
    scripted(
      "researcher",
      `say(${text("Reading the release notes")}); ctx.infer("Hello"); ctx.infer(${JSON.stringify(HARD.repeat(12))});
       ctx.journalInsert("note", ${text("Wasmtime and V8 differ most in how they meter fuel")}); attempt(() => ctx.httpRequest("GET", "${shop.url}/", {}, ""))`,
      `description = "Follows upstream releases"\ncapabilities = ["inference", "journal"]\n${HOURLY}\nspend = { daily_budget_usd = 1.0, monthly_budget_usd = 20.0 }`,
    ),
    scripted(
      "janitor",
      asking("DELETE", "/backups/2026-01", "delete the expired backups"),
      guarded("storage"),
    ),
    scripted(
      "announcer",
      asking("POST", "/status", "Checkout is slow; we are on it"),
      guarded("status-page"),
    ),
    scripted(
      "translator",
      `for (const { id, input } of ctx.a2aReceive()) ctx.a2aComplete(id, input)`,
      `capabilities = ["a2a"]\n${HOURLY}`,
    ),
    scripted(
      "importer",
      `throw new Error(${text("the feed has no column named price")})`,
      `max_restarts = 0\ncapabilities = ["a2a"]\n${HOURLY}`,
    ),
  ]);
  const monitor =
    '[[agents]]\nname = "log-monitor"\ntemplate = "log-monitor"\nworkspace_dir = "logs"\ncapabilities = ["filesystem.read", "findings", "database"]\n';
  const router = stringify({ router: { routes: [localRoute(local.url), cloudRoute(cloud.url)] } });
  project.write("runtime.toml", [meshOf(project), peer(other), router, monitor, ...agents].join("\n"));
  project.write(".env", "SHOP_KEY=sk-shop-0123456789");
  project.write("logs/app.log", readFileSync(join(ROOT, "agents/log-monitor/sample/app.log")));

  const node = await project.start();
  for (const to of ["translator", "importer"])
    await node.api("a2a/tasks", { to, input: `Prepare the spring catalogue${mark}` });
  await until(async () => (await node.api("approvals")).length === 2);
  for (const agent of ["researcher", "translator", "importer", "log-monitor"])
    await until(async () => (await node.status(agent)).ticks > 0);
  return { project, node, shop };
}
