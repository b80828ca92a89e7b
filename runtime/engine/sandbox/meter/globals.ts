/** Every core module of a component imports the same three globals, so they share one budget. */
export const METER_IMPORT = "akshi:meter";

export const PAGE_BYTES = 65_536;

/** In the order of their indices, which follow the module's own imported globals. */
export const METER_GLOBALS = [
  /** Fuel left. Below zero, the guest has trapped for lack of it. */
  "fuel",
  /** Bytes by which memories and tables may still grow. */
  "room",
  /** 1 once a growth has been refused. */
  "refused",
] as const;
