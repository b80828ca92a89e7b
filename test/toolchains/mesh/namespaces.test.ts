/** Five nodes, each in a network namespace, on a bridge in a sixth. Nothing touches the machine's own network. */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { beforeAll, expect, it } from "vitest";
import { ControlClient } from "../../../runtime/base/control/client.ts";
import { DataFolder } from "../../../runtime/base/store/layout.ts";
import { meshOf, peer, scribe, site } from "../../services/mesh/nodes.ts";
import { AKSHI, onCleanUp, until } from "../../support/project.ts";

const ip = (words: string) => execFileSync("ip", words.split(" "), { encoding: "utf8" });
const HUB = `akshi-${process.pid}-hub`;
const hosts = [];
const written: string[] = [];

function addNamespace(name: string) {
  ip(`netns add ${name}`);
  onCleanUp(() => ip(`netns delete ${name}`));
  ip(`-n ${name} link set lo up`);
}

function command(host, args: string[]) {
  const skew = `--import=data:text/javascript,const{now}=Date;Date.now=()=>now()+${host.skewMs}`;
  const words = ["netns", "exec", host.space, process.execPath, skew, AKSHI, ...args];
  return spawn("ip", words, { cwd: host.dir, env: host.env, stdio: ["ignore", "pipe", "ignore"] });
}

async function akshi(host, ...args: string[]) {
  const child = command(host, [...args, "--json"]);
  const [chunks, [code]] = await Promise.all([child.stdout.toArray(), once(child, "exit")]);
  expect(code, chunks.join("")).toBe(0);
  return JSON.parse(chunks.join(""));
}

async function start(host) {
  const child = command(host, ["run", "--json"]);
  const ended = once(child, "exit");
  host.kill = () => (child.kill("SIGKILL"), ended);
  onCleanUp(host.kill);
  await once(child.stdout, "data");
  host.client = await ControlClient.connect(new DataFolder(host.path("akshi-data")));
}

async function restart(some, mesh: (host) => string, entry: (other) => string | undefined) {
  for (const host of hosts) await host.kill?.();
  for (const host of some)
    host.write(
      "runtime.toml",
      meshOf(host, mesh(host), 1) +
        some.map((other) => peer(other, entry(other))).join("") +
        (await scribe()),
    );
  await Promise.all(some.map(start));
}

const write = (some, count = 3) =>
  Promise.all(
    some.map(async ({ client, name }) => {
      for (let left = count; left > 0; left--) {
        const input = `${name} ${written.length}`;
        written.push(input);
        await client.call("tasks.wait", {
          id: (await client.call("tasks.send", { to: "scribe", input })).id,
        });
      }
    }),
  );

const read = async ({ client }) =>
  (await client.call("journal.list", { topic: "scribe", order: "shared", limit: 1000 })).entries.map(
    ({ payload }) => payload,
  );

async function expectConverged(some) {
  for (const host of some)
    await until(async () => (await read(host)).length >= written.length, `${host.name} to converge`, 90_000);
  const order = await read(some[0]);
  expect(order.toSorted()).toEqual(written.toSorted());
  for (const host of some) {
    expect(await read(host)).toEqual(order);
    expect(await host.client.call("journal.topics", {})).toEqual(
      await some[0].client.call("journal.topics", {}),
    );
  }
}

const drop = ({ space }, rule: string) =>
  ip(
    `netns exec ${space} nft add table ip faults ; add chain ip faults in { type filter hook input priority 0 ; } ; add rule ip faults in ${rule} drop`,
  );
const heal = ({ space }) => ip(`netns exec ${space} nft delete table ip faults`);

beforeAll(async () => {
  addNamespace(HUB);
  for (const words of ["add hub type bridge mcast_snooping 0", "set hub up"]) ip(`-n ${HUB} link ${words}`);
  for (let n = 1; n <= 5; n++) {
    const space = `akshi-${process.pid}-${n}`;
    addNamespace(space);
    ip(`-n ${HUB} link add port${n} type veth peer name eth0 netns ${space}`);
    ip(`-n ${HUB} link set port${n} master hub up`);
    for (const words of [
      `address add 10.9.0.${n}/24 dev eth0`,
      "link set eth0 up",
      "route add 224.0.0.0/4 dev eth0",
    ])
      ip(`-n ${space} ${words}`);
    hosts.push(
      Object.assign(await site(`node${n}`), {
        space,
        address: `10.9.0.${n}:4820`,
        skewMs: (n - 3) * 7_200_000,
      }),
    );
  }
});

it("converges through a partition, packet loss, skewed clocks and kill -9", async () => {
  await restart(
    hosts,
    () => "",
    () => undefined,
  );
  await write(hosts);
  await expectConverged(hosts);
  for (const host of hosts) drop(host, "numgen random mod 100 lt 10");
  for (const host of hosts.slice(0, 2)) drop(host, "ip saddr 10.9.0.3-10.9.0.5");
  await write(hosts);
  expect((await read(hosts[0])).filter((text) => text.startsWith("node5"))).toHaveLength(3);
  await Promise.all([hosts[1].kill(), hosts[3].kill()]);
  await write([hosts[0], hosts[4]]);
  await Promise.all([start(hosts[1]), start(hosts[3])]);
  for (const host of hosts.slice(0, 2)) heal(host);
  await write(hosts);
  await expectConverged(hosts);
  for (const host of hosts.slice(2)) heal(host);
  expect(await akshi(hosts[3], "audit", "verify-journal")).toMatchObject({ entries: written.length });
});

it("finds peers by mDNS, which gives a stranger no trust", async () => {
  const pair = hosts.slice(0, 2);
  await restart(
    pair,
    (host) => `peer_discovery = "mdns"\nadvertise_addr = "${host.address}"`,
    () => "",
  );
  await write(pair);
  await expectConverged(pair);
  hosts[4].write("runtime.toml", "");
  const { nodes } = await akshi(hosts[4], "mesh-discover", "--timeout_ms", "2500");
  expect(nodes).toContainEqual({
    name: "node1",
    did: hosts[0].did,
    addresses: [hosts[0].address],
    via: "mdns",
    trusted: false,
  });
});

it("finds peers in the DHT", async () => {
  const three = hosts.slice(0, 3);
  await restart(
    three,
    (host) => `peer_discovery = "dht"\n${host === three[0] ? "" : 'dht.bootstrap_nodes = ["10.9.0.1:4821"]'}`,
    () => "",
  );
  await write(three);
  await expectConverged(three);
  await until(
    async () => (await three[1].client.call("mesh.status", {})).peers[1].endpoint === three[2].address,
  );
});

it("syncs through a WireGuard tunnel, with TCP outside it blocked", async () => {
  const pair = hosts.slice(0, 2);
  for (const host of pair) {
    host.tunnelKey = (await akshi(host, "mesh", "keygen")).wireguard_public_key;
    drop(host, "iifname eth0 ip protocol tcp");
  }
  await restart(
    pair,
    () => "wireguard.enabled = true",
    (other) => `endpoint = "${other.address}"\nwireguard_public_key = "${other.tunnelKey}"`,
  );
  // Listening on every address, the tunnel's among them.
  for (const host of pair) {
    await host.kill();
    host.write("runtime.toml", host.read("runtime.toml").replace(host.address, "0.0.0.0:4820"));
    expect((await akshi(host, "mesh-tunnel", "up", "--dry_run")).config).toContain("PrivateKey = (hidden)");
    await akshi(host, "mesh", "tunnel", "up");
    onCleanUp(async () =>
      expect(await akshi(host, "mesh", "tunnel", "down")).toMatchObject({ applied: true }),
    );
  }
  await Promise.all(pair.map(start));
  await write(pair);
  await expectConverged(pair);
});
