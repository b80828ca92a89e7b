import { valueAt } from "./issues.ts";
import { checkConfig, requireValid } from "./load.ts";
import { type ConfigSource, keyText, placeText } from "./locate.ts";
import { type Config, OVERRIDES } from "./schema.ts";
import type { KeyPath } from "./scope.ts";
import { holdsSecret, leavesOf, SECRET_NAME } from "./secrets.ts";

export type ShownValue = { key: string; value: unknown; origin: string };

/** The settings that matter most, as they are in force, whether or not a file has them. */
function inForce({ name, dataDirectory, dashboard, logging, agents }: Config): [KeyPath, unknown][] {
  const node = {
    identity: { name },
    runtime: { data_dir: dataDirectory },
    dashboard: { enabled: dashboard.enabled, bind: dashboard.bind, port: dashboard.port },
    telemetry: { log_level: logging.level },
  };
  const entries = agents.map(({ enabled, permissions, schedule, fuelLimit, memoryLimitMb, timeoutMs }) => ({
    enabled,
    capabilities: [...permissions],
    fuel_limit: fuelLimit,
    memory_limit_mb: memoryLimitMb,
    timeout_secs: timeoutMs / 1000,
    ...("intervalMs" in schedule && { tick_interval_secs: schedule.intervalMs / 1000 }),
  }));
  return leavesOf({ ...node, ...(entries.length > 0 && { agents: entries }) });
}

/** Each value after `extends`, the profile, variables and overrides, with where it came from. Secrets are masked. */
export function showConfig(source: ConfigSource): { profile: string | null; values: ShownValue[] } {
  const { config, input } = requireValid(checkConfig(source));
  const { env, variables } = source.scope;
  const overrideOf = (key: string): string | undefined =>
    Object.keys(OVERRIDES).findLast((name) => env[name] && OVERRIDES[name]?.join(".") === key);
  const movedData = ["AKSHI_DATA_DIR", "AKSHI_HOME_DIR"].find((name) => env[name]);
  const isMoved = (path: KeyPath): boolean => movedData === "AKSHI_DATA_DIR" && path[1] === "data_dir";

  const written = leavesOf(input).filter(([path]) => path[0] !== "profiles" && !isMoved(path));
  const values = written.map(([path, value]): ShownValue => {
    const used = variables
      .filter((one) => `${keyText(one.path)}[`.startsWith(`${keyText(path)}[`))
      .map(({ name }) => name);
    const masked =
      holdsSecret(path, value) ||
      (keyText(path) === "network.proxy" && String(value).includes("@")) ||
      used.some((name) => SECRET_NAME.test(name));
    const origin =
      overrideOf(keyText(path)) ?? [placeText(source, path), ...used.map((name) => `\${${name}}`)].join(", ");
    return { key: keyText(path), value: masked ? "[REDACTED]" : value, origin };
  });
  const unwritten = inForce(config).filter(([path]) => valueAt(input, path) === undefined || isMoved(path));
  const others = unwritten.map(([path, value]) => ({
    key: keyText(path),
    value,
    origin: (path[1] === "data_dir" && movedData) || "default, or another key",
  }));
  return {
    profile: config.profile,
    values: [...values, ...others].sort((a, b) => a.key.localeCompare(b.key, "en", { numeric: true })),
  };
}
