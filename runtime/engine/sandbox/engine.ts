/** A module whose one global starts as `0 + 0`, which needs extended constant expressions. */
const EXTENDED_CONST = Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0, 6, 9, 1, 127, 0, 65, 0, 65, 0, 106, 11);

/** The flags of a process that handles guest code. QuickJS needs one on Node 20; newer Nodes refuse it. */
export function engineFlags(): string[] {
  const flag = "--experimental-wasm-extended-const";
  return WebAssembly.validate(EXTENDED_CONST) && !process.execArgv.includes(flag) ? [] : [flag];
}

/** What isolates guests on this platform, for the log. */
export function describeIsolation(): string {
  return (
    `WebAssembly on V8 ${process.versions.v8} (${process.platform} ${process.arch}), in processes with an empty ` +
    "environment; fuel, memory and deadline limits are on; no seccomp or Landlock filter"
  );
}
