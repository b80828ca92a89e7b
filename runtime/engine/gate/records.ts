/** The part of a node that the gate needs to judge and record a call. The hook opens no more than this. */
import type { Clock } from "../../base/common/clock.ts";
import { Events } from "../../base/common/events.ts";
import { Redactor } from "../../base/common/redactor.ts";
import { NODE_VARIABLES } from "../../base/config/bind-policy.ts";
import type { Config } from "../../base/config/schema.ts";
import { declaredIn } from "../../base/config/secrets.ts";
import { proxySecrets } from "../../base/config/sections/network.ts";
import { Database } from "../../base/store/database.ts";
import { DataFolder } from "../../base/store/layout.ts";
import { Receipts } from "../../record/audit/receipts.ts";
import { Refusals } from "../../record/audit/refusals.ts";
import { Traces } from "../../record/audit/traces.ts";
import { Identity } from "../../record/identity/identity.ts";
import { KillSwitches } from "../../record/spend/kill-switches.ts";
import { Ledger } from "../../record/spend/ledger.ts";
import { Quotas } from "../../record/storage/quotas.ts";
import { Broker } from "../../services/broker/broker.ts";
import { Grants } from "../../services/broker/grants.ts";
import { Logins } from "../../services/broker/logins.ts";
import { Vault } from "../../services/broker/vault.ts";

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
    config,
    clock,
    folder,
    events,
    database,
    identity,
    switches,
    redactor,
    vault,
    broker,
    grants: new Grants(database, clock),
    logins,
    receipts,
    refusals: new Refusals(receipts),
    quotas: new Quotas(database, identity),
    traces: new Traces(database, clock),
    ledger: new Ledger({ database, clock, events, switches, economics: config.economics }),
  };
}
