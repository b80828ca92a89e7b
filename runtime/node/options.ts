import type { Operation } from "../engine/capabilities/operation.ts";

export interface NodeOptions {
  /**
   * - `serve`: `akshi run`.
   * - `once`: `akshi run --once`.
   * - `passive`: ticks no schedule, and serves a command while no other node runs.
   */
  mode: "serve" | "once" | "passive";
  /** A passive node that stays for as long as its clients do, and so must sweep old data. */
  lasting?: boolean;
  /** Rebuild and reload agents when their files change. */
  watch?: boolean;
  /** False compiles every component afresh. */
  useCache?: boolean;
  /** Stands in for `[telemetry] otel_endpoint`. */
  otlpEndpoint?: string;
  /** Lets the test kit script what an operation does once the gate has allowed it. */
  adapt?: (operation: Operation) => Operation;
}

/** How far a serving node has come. */
export interface Presence {
  /** It has started all its parts. */
  ready: boolean;
  /** The dashboard's address, once it is listening. */
  url: string | null;
  /** Makes a link that logs a browser in, once the dashboard is listening. */
  loginLink?: () => string;
}
