import type { Clock } from "../../base/common/clock.ts";
import type { Events } from "../../base/common/events.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import type { Config } from "../../base/config/schema.ts";
import type { Database } from "../../base/store/database.ts";
import type { Logs } from "../../base/store/logs.ts";
import type { Identity } from "../../record/identity/identity.ts";
import type { Journal } from "../journal/journal.ts";
import type { Tasks } from "../tasks/tasks.ts";

export interface MeshParts {
  config: Config;
  database: Database;
  identity: Identity;
  journal: Journal;
  tasks: Tasks;
  events: Events;
  logs: Logs;
  clock: Clock;
  redactor: Redactor;
  broker: { ownPorts: Set<number> };
}
