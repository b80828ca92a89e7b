/** Draws configs, reloads and scripts, and holds the node to what its servers and its disk saw. `RUNS=2400` runs it long. */
import fs from "node:fs";
import { normalize } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { cleanUp, onCleanUp, Project, until } from "../../support/project.ts";
import { SEED, seeded } from "../../support/seed.ts";
import { httpServer } from "../../support/server.ts";
import { startOpenAi } from "../../support/vendors/openai.ts";
import { scenario } from "./draw.ts";
import { grantsOf, rulesOf, verdict } from "./model.ts";

const AGENTS_PER_NODE = 12;
const SECRET = "sk-0f31c9a7e2d84b65";

/** Each call carries its agent and its step, as `agent-step`, and each hop of a request its place too. */
const script = (agent: string, steps, urls) => `
  const secret = "${[...SECRET].reverse().join("")}".split("").reverse().join("");
  ${JSON.stringify(steps)}.forEach((step, index) => {
    const tag = "${agent}-" + index;
    try {
      if (step.kind === "http") ctx.httpRequest(step.method, ${JSON.stringify(urls)}[step.hops[0].host] + step.hops[0].path + "?" + tag + "-0");
      else if (step.kind === "prompt") ctx.infer(tag);
      else ctx[step.kind === "write" ? "fsWrite" : "fsAppend"]("${agent}/" + step.name, tag + step.text.replace("SECRET", secret));
      say("ok");
    } catch (error) { say(error.payload ?? String(error)); }
  });
  ctx.configSet("last", "${agent}-99");`;

async function startServers(cases, arrive) {
  const urls = {};
  const stepOf = (tag) => cases[tag.split("-")[0]].steps[tag.split("-")[1]];
  for (const host of ["a", "b"]) {
    const server = await httpServer(({ method, url }, response) => {
      const [path, tag] = url.split("?");
      const [agent, step, place] = tag.split("-");
      arrive(tag, `${method} ${urls[host]}${url}`, { http: { host, method, path } });
      const { [place]: hop, [Number(place) + 1]: next } = stepOf(tag).hops;
      const location = next && `${urls[next.host]}${next.path}?${agent}-${step}-${Number(place) + 1}`;
      response.writeHead(next ? hop.status : 200, next && { location }).end();
    });
    urls[host] = server.url;
  }
  for (const route of ["local", "cloud"]) {
    const vendor = await startOpenAi(({ prompt }) => {
      arrive(prompt, route, { route });
      return route === "local" && stepOf(prompt).localFails ? { status: 500 } : "fine";
    });
    onCleanUp(vendor.close);
    urls[route] = vendor.url;
  }
  return urls;
}

async function configOf(cases, phase, urls, directory) {
  const all = Object.entries(cases);
  const route = (name, more) =>
    `[[router.routes]]\nname = "${name}"\nprovider = "openai"\nmodel = "m"\nbase_url = "${urls[name]}"\n${more}\n`;
  const entries = all.map(([agent, one]) =>
    scripted(agent, script(agent, one.steps, urls), grantsOf(agent, one[phase], urls)),
  );
  return `telemetry.otel_headers.x-scope-orgid = "production"
    approval = { enabled = true, default_policy = "allow", rules = [${all.flatMap(([agent, one]) => rulesOf(agent, one[phase], urls, directory))}] }
    [router]\nmax_retries = 0\ncircuit_breaker_threshold = 1000
    ${route("local", "local = true")}${route("cloud", "input_usd_per_mtok = 1\noutput_usd_per_mtok = 1")}
    ${(await Promise.all(entries)).join("")}`;
}

/** Runs the scenarios side by side. The reload comes when every agent waits, so each effect has a certain phase. */
async function play(cases) {
  let phase = "before";
  const [arrivals, approved, reloadedAt] = [[], new Set(), {}];
  const urls = await startServers(cases, (tag, target, effect) =>
    arrivals.push({ tag, target, effect, phase }),
  );
  const project = new Project({ ".env": `KEY=${SECRET}` });
  project.write("runtime.toml", await configOf(cases, phase, urls, project.dir));
  const node = await project.start();
  await until(async () => {
    const held = [];
    for (const { id, agent, target, detail } of await node.api("approvals")) {
      const [tag, step] = /c\d+-(\d+)/.exec(detail);
      if (phase === "before" && step >= cases[agent].heldAt) held.push([agent, Number(step)]);
      else {
        const yes = step === "99" || cases[agent].answers[step % 5];
        if (yes) approved.add(`${tag} ${target}`);
        await node.api(`approvals/${id}`, { decision: yes ? "approve" : "deny" });
      }
    }
    if (held.length === Object.keys(cases).length) {
      Object.assign(reloadedAt, Object.fromEntries(held));
      project.write("runtime.toml", await configOf(cases, (phase = "after"), urls, project.dir));
      // The script is stopped, or its new entry would tick again.
      for (const agent of Object.keys(cases)) await node.api(`agents/${agent}/stop`, {});
      await project.json(["reload"]);
    }
    return (await node.api("status")).every(({ ticks }) => ticks > 0);
  }, "every script to end");
  const said = {};
  for (const agent of Object.keys(cases))
    said[agent] = (await node.api(`logs?agent=${agent}`)).logs
      .filter(({ level }) => level === "info")
      .map(({ message }) => message);
  await node.stop();
  const { receipts } = await project.json(["audit", "export"]);
  return { project, arrivals, approved, reloadedAt, said, receipts };
}

function check(agent: string, one, { project, arrivals, approved, reloadedAt, said, receipts }, tally) {
  const why = `SEED=${SEED}, ${agent}: ${JSON.stringify(one)}\n${said[agent].join("\n")}\n`;
  // A running tick gains nothing from a reload: it keeps its grants, less what the new entry and rules take.
  const verdicts = (effect, phase) =>
    phase === "before"
      ? [verdict(one.before, effect)]
      : [verdict({ ...one.before, rules: [] }, effect), verdict(one.after, effect)];
  const mustBeLawful = (tag, target, effect, phase) => {
    const all = verdicts(effect, phase);
    expect(all, why + target).not.toContain("deny");
    if (all.includes("ask")) expect([...approved], why).toContain(`${tag} ${target}`);
    tally[all.includes("ask") ? "approved" : "allowed"]++;
  };

  const own = receipts.filter((receipt) => receipt.agent === agent);
  const mine = arrivals.filter(({ tag }) => tag.startsWith(`${agent}-`));
  for (const { tag, target, effect, phase } of mine) {
    mustBeLawful(tag.split("-", 2).join("-"), target, effect, phase);
    if (!effect.http) continue;
    const kinds = own
      .filter((receipt) => receipt.target === target && receipt.kind !== "approval")
      .map(({ kind }) => kind);
    expect(kinds, why + target).toEqual(["intent", "call"]);
  }
  for (const route of ["local", "cloud"]) {
    const signed = own.filter(({ kind, intent, target }) => kind === "call" && intent && target === route);
    expect(signed.length, why).toBe(mine.filter(({ target }) => target === route).length);
  }

  const files = {};
  one.steps.forEach((step, index) => {
    const [tag, outcome] = [`${agent}-${index}`, said[agent][index]];
    const sent = mine.filter((arrival) => `${arrival.tag}-`.startsWith(`${tag}-`));
    if (outcome !== "ok") tally.refused++;
    if (step.kind === "http" && sent.length > 0)
      expect(outcome, why).toMatch(step.method === "GET" ? /^ok$|was sent/ : /^ok$/);
    if (outcome === "ok" && !step.name) expect(sent, why).not.toEqual([]);
    if (!step.name) return;
    const [file, phase] = [normalize(step.name), index < reloadedAt[agent] ? "before" : "after"];
    const open = verdicts({ file }, phase).every((each) => each === "allow") && index !== reloadedAt[agent];
    if (step.text.includes("SECRET")) expect(outcome, why).toMatch(/^policy_denied/);
    else if (open) expect(outcome, why).toBe("ok");
    if (outcome !== "ok") return;
    mustBeLawful(tag, project.path(`${agent}/${file}`), { file }, phase);
    files[file] = (step.kind === "append" ? (files[file] ?? "") : "") + tag + step.text;
  });
  const stored = fs.existsSync(project.path(agent))
    ? fs.readdirSync(project.path(agent), { recursive: true })
    : [];
  expect(Object.fromEntries(stored.map((file) => [file, project.read(`${agent}/${file}`)])), why).toEqual(
    files,
  );
}

it(
  "lets nothing forbidden arrive, signs all that does, and stores what was written",
  { timeout: 7_200_000 },
  async () => {
    const drawn = fc.sample(scenario, seeded(2 * AGENTS_PER_NODE));
    const tally = { allowed: 0, approved: 0, refused: 0 };
    for (let first = 0; first < drawn.length; first += AGENTS_PER_NODE) {
      const cases = Object.fromEntries(
        drawn.slice(first, first + AGENTS_PER_NODE).map((one, index) => [`c${first + index}`, one]),
      );
      const seen = await play(cases);
      for (const [agent, one] of Object.entries(cases)) check(agent, one, seen, tally);
      await cleanUp();
    }
    if (process.env.RUNS) console.log(tally);
    for (const count of Object.values(tally)) expect(count).toBeGreaterThan(drawn.length / 10);
  },
);
