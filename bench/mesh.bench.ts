import { setTimeout as sleep } from "node:timers/promises";
import { ask, meshOf, peer, scribe, site } from "../test/services/mesh/nodes.ts";
import { cleanUp, until } from "../test/support/project.ts";
import { report } from "./measure.ts";

const ENTRIES = 20;
const IDLE_MS = 10_000;

/** Real nodes that all list each other, at the default interval. One writes; the bytes are those of TLS on the wire. */
async function measure(size: number): Promise<void> {
  const sites = [];
  for (let n = 0; n < size; n++) sites.push(await site(`node${n}`));
  const peers = sites.map((one) => peer(one)).join("");
  for (const one of sites)
    one.write("runtime.toml", meshOf(one, "", 5) + peers + (one === sites[0] ? await scribe() : ""));
  const nodes = await Promise.all(sites.map((one) => one.start()));
  const links = async () =>
    (await Promise.all(nodes.map((node) => node.api("mesh/status")))).flatMap((status) => status.peers);
  const settled = () =>
    until(async () => (await links()).every(({ state, lag }) => state === "connected" && lag === 0));
  const during = async (work: () => Promise<unknown>) => {
    const bytes = async () =>
      (await links()).reduce((sum, link) => sum + link.bytes_sent + link.bytes_received, 0);
    const [before, started] = [await bytes(), performance.now()];
    await work();
    return { bytes: (await bytes()) - before, seconds: (performance.now() - started) / 1000 };
  };
  await ask(nodes[0], "scribe", "first");
  await settled();
  const idle = await during(() => sleep(IDLE_MS));
  const busy = await during(async () => {
    for (let n = 1; n <= ENTRIES; n++) {
      await ask(nodes[0], "scribe", "x".repeat(100));
      await until(async () => (await nodes[0].api("sync/convergence?agent=scribe")).converged);
    }
  });
  const idleRate = idle.bytes / idle.seconds;
  report(`${size} nodes, idle, for each node`, idleRate / size, "bytes/s");
  report(
    `${size} nodes, one entry of 100 characters, in all`,
    (busy.bytes - idleRate * busy.seconds) / ENTRIES,
    "bytes",
  );
}

for (const size of [2, 5, 20]) await measure(size).finally(cleanUp);
