import type { Events } from "../base/common/events.ts";
import type { Logs } from "../base/store/logs.ts";

/** Puts spend alerts and routing decisions in the agent's log. A detour is a warning; the plain case is for `-v`. */
export function logSpendAndRouting({ events, logs }: { events: Events; logs: Logs }): void {
  events.subscribe(({ type, data }) => {
    if (type === "spend_alert") logs.write(data.agent, "warn", data.message);
    if (type !== "inference") return;
    const { agent, route, reason, attempts } = data;
    if (route === null) return;
    const failures = attempts.flatMap(({ route, error }) =>
      error ? `"${route}": ${error.code}: ${error.detail}` : [],
    );
    if (failures.length === 0) logs.write(agent, "debug", `route "${route}" answered (${reason})`);
    else logs.write(agent, "warn", `route "${route}" answered after ${[...new Set(failures)].join("; ")}`);
  });
}
