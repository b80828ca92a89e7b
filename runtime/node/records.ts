/** The part of a node that the gate needs to judge and record a call. The hook opens no more than this. */
import { join } from "node:path";
import { Receipts } from "../record/audit/receipts.ts";
import { Logins } from "../services/broker/logins.ts";
import { Traces } from "../record/audit/traces.ts";
import { Broker } from "../services/broker/broker.ts";
import { Grants } from "../services/broker/grants.ts";
import { Vault } from "../services/broker/vault.ts";
import type { Clock } from "../base/common/clock.ts";
import { Events } from "../base/common/events.ts";
import { installed } from "../base/common/install.ts";
import { Redactor } from "../base/common/redactor.ts";
import { NODE_VARIABLES } from "../base/config/bind-policy.ts";
import type { Config } from "../base/config/schema.ts";
import { proxySecrets } from "../base/config/sections/network.ts";
import { Identity } from "../record/identity/identity.ts";
import { KillSwitches } from "../record/spend/kill-switches.ts";
import { Ledger } from "../record/spend/ledger.ts";
import { Database } from "../base/store/database.ts";
import { DataFolder, PACKAGES_FOLDER } from "../base/store/layout.ts";
import { declaredIn } from "../base/config/secrets.ts";
import { Quotas } from "../record/storage/quotas.ts";
import { Refusals } from "../record/audit/refusals.ts";

export interface Records {
  config: Config;
  clock: Clock;
  folder: DataFolder;
  events: Events;
  database: Database;
  identity: Identity;
  redactor: Redactor;
  vault: Vault;
  logins: Logins;
  grants: Grants;
  broker: Broker;
  receipts: Receipts;
  traces: Traces;
  switches: KillSwitches;
  ledger: Ledger;
  quotas: Quotas;
  refusals: Refusals;
}

/** The caller holds the data folder's lock. */
export function openRecords(config: Config): Records {
  const clock = Date.now;
  const folder = new DataFolder(config.dataDirectory);
  const events = new Events();
  const identity = Identity.open(folder);
  const database = new Database(folder.database);
  const redactor = new Redactor();
  for (const secret of [
    config.dashboard.token,
    config.registry.token,
    ...proxySecrets(config.network),
    ...NODE_VARIABLES.map((name) => config.env[name]),
  ])
    redactor.add(secret);
  for (const secret of [...config.channels.secrets, ...declaredIn(config.telemetry.headers)])
    redactor.add(secret);
  const vault = new Vault({ config, folder, clock, redactor });
  const logins = new Logins({ vault, redactor, clock });
  const broker = new Broker({ config, vault, logins, clock, redactor });
  for (const agent of config.agents) broker.learn(agent);
  const receipts = new Receipts(database, identity, clock);
  const switches = new KillSwitches({ database, events, env: config.env });
  return {
    ...{ config, clock, folder, events, database, identity, switches, redactor, vault, broker },
    logins,
    grants: new Grants(database, clock),
    receipts,
    refusals: new Refusals(receipts),
    quotas: new Quotas(database, identity),
    traces: new Traces(database, clock),
    ledger: new Ledger({ database, clock, events, switches, economics: config.economics }),
  };
}

/** What no agent may read or write: whoever could change these could widen their own grants. */
export function protectedPaths(config: Config): string[] {
  const modules = config.agents.flatMap(({ code }) => (code.kind === "wasm" ? code.path : []));
  const beside = [".env", "runtime.toml", "config.toml", PACKAGES_FOLDER].map((name) =>
    join(config.directory, name),
  );
  const program = [
    process.execPath,
    ...["dist", "wit", "node_modules", "package.json"].map((name) => installed(name)),
  ];
  // A process's environment, with its keys, can be read under /proc.
  const own = [
    config.sources().map(({ file }) => file),
    config.dataDirectory,
    config.cacheDirectory,
    config.logging.file ?? [],
    "/proc",
  ];
  const { policies, evidence } = config.governance;
  const governing = [
    ...policies.map(({ file }) => file),
    evidence?.file,
    config.broker.vaultKeyFile,
    config.network.settings.caFile,
    config.dashboard.tls?.keyFile,
  ].flatMap((file) => file ?? []);
  // It holds the journals of every agent of the mesh.
  own.push(config.mesh.sharedDirectory ?? []);
  return [...new Set([...own.flat(), ...governing, ...beside, ...modules, ...program])];
}
