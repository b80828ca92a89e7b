import * as z from "zod";
import type { Scope } from "../scope.ts";
import { flag, text } from "./keys.ts";

export const telemetryKeys = {
  metrics_enabled: flag.describe("Whether `/api/v1/metrics` is served. Default: true."),
  otel_endpoint: text.describe("An OpenTelemetry collector's URL. With none, no span is made."),
  otel_protocol: z
    .enum(["grpc", "http"])
    .optional()
    .describe("Default: `grpc`, or `http` for a URL with a path or with port 4318."),
  otel_headers: z
    .record(z.string().regex(/^[\w.-]+$/), z.string().regex(/^[\x20-\x7e]*$/, "must be one line of ASCII"))
    .optional()
    .describe("Headers for the collector, such as its API key."),
};

export interface TelemetryConfig {
  metrics: boolean;
  endpoint: string | null;
  /** Null leaves it to the endpoint's look. */
  protocol: "grpc" | "http" | null;
  headers: Record<string, string>;
}

export function isWebUrl(written: string): boolean {
  return /^https?:\/\//i.test(written) && URL.canParse(written);
}

export function resolveTelemetry(
  raw: z.infer<z.ZodObject<typeof telemetryKeys>> | undefined = {},
  scope: Scope,
): TelemetryConfig {
  if (raw.otel_endpoint !== undefined && !isWebUrl(raw.otel_endpoint))
    scope.at("otel_endpoint").error('must be a URL, such as "http://localhost:4317".');
  return {
    metrics: raw.metrics_enabled ?? true,
    endpoint: raw.otel_endpoint ?? null,
    protocol: raw.otel_protocol ?? null,
    headers: raw.otel_headers ?? {},
  };
}
