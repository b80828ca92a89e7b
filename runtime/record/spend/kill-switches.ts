import type { Events } from "../../base/common/events.ts";
import type { Environment } from "../../base/config/scope.ts";
import type { Database } from "../../base/store/database.ts";
import type { Statement } from "../audit/format.ts";

export const SWITCH_NAMES = ["spend", "mutation"] as const;
export type SwitchName = (typeof SWITCH_NAMES)[number];

export function switchStatement(name: SwitchName, on: boolean, operator: string): Statement {
  const action = `kill-switch.${on ? "on" : "off"}`;
  return { kind: "operator", action, target: name, outcome: "ok", facts: { operator } };
}

/** Emergency stops for the whole node. They are read from the database at each use, so they act at once. */
export class KillSwitches {
  readonly #database: Database;
  readonly #events: Events;
  /** Not stored, so that a variable stops only the run that it was set for. */
  readonly #fromEnvironment: Set<SwitchName>;

  constructor({ database, events, env }: { database: Database; events: Events; env: Environment }) {
    database.migrate("kill_switches", ["CREATE TABLE kill_switches (name TEXT PRIMARY KEY) WITHOUT ROWID"]);
    this.#database = database;
    this.#events = events;
    // A misspelt "true" must still stop the node, so only a clear "no" leaves a switch off.
    this.#fromEnvironment = new Set(
      SWITCH_NAMES.filter((name) => {
        const value = env[`AKSHI_${name.toUpperCase()}_KILL_SWITCH`] ?? "";
        return !/^(0|false|off|no|)$/i.test(value.trim());
      }),
    );
  }

  isOn(name: SwitchName): boolean {
    if (this.#fromEnvironment.has(name)) return true;
    return this.#database.sql("SELECT 1 FROM kill_switches WHERE name = ?").get(name) !== undefined;
  }

  set(name: SwitchName, on: boolean): void {
    const change = on
      ? "INSERT OR IGNORE INTO kill_switches VALUES (?)"
      : "DELETE FROM kill_switches WHERE name = ?";
    this.#database.durably(() => this.#database.sql(change).run(name));
    this.#fromEnvironment.delete(name);
    this.#events.emit("kill_switch", { name, on });
  }

  /** Those that a variable turned on for this run. */
  get setAtStart(): SwitchName[] {
    return [...this.#fromEnvironment];
  }

  states(): Record<SwitchName, boolean> {
    return { spend: this.isOn("spend"), mutation: this.isOn("mutation") };
  }
}

declare module "../../base/common/events.ts" {
  interface EventTypes {
    kill_switch: { name: SwitchName; on: boolean };
  }
}
