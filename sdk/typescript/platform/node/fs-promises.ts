import * as sync from "./fs-sync.ts";

type Call = (...args: unknown[]) => unknown;

export const calls = Object.entries(sync)
  .filter(([name]) => name !== "existsSync")
  .map(
    ([name, call]) =>
      [name.replace(/Sync$/, ""), async (...args: unknown[]) => (call as Call)(...args)] as const,
  );
export const constants = { F_OK: 0, X_OK: 1, W_OK: 2, R_OK: 4 };

export default { ...Object.fromEntries(calls), constants };
