import type { SpanExporter } from "@opentelemetry/sdk-trace-base";
import type { TelemetryConfig } from "../../base/config/sections/telemetry.ts";
import { NOTIFY_LIMITS } from "../../base/limits/notify.ts";

/** Only the chosen protocol's library is loaded. */
export async function openExporter(
  endpoint: string,
  { protocol, headers }: TelemetryConfig,
): Promise<SpanExporter> {
  const url = new URL(endpoint);
  const timeoutMillis = NOTIFY_LIMITS.exportTimeoutMs;
  const looksLikeHttp = url.port === "4318" || url.pathname !== "/";
  if (protocol === "http" || (protocol === null && looksLikeHttp)) {
    const { OTLPTraceExporter } = await import("@opentelemetry/exporter-trace-otlp-proto");
    if (!url.pathname.endsWith("/v1/traces")) url.pathname = `${url.pathname.replace(/\/$/, "")}/v1/traces`;
    return new OTLPTraceExporter({ url: url.href, headers, timeoutMillis });
  }
  const [{ OTLPTraceExporter }, { Metadata }] = await Promise.all([
    import("@opentelemetry/exporter-trace-otlp-grpc"),
    import("@grpc/grpc-js"),
  ]);
  const metadata = new Metadata();
  for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
  return new OTLPTraceExporter({ url: endpoint, metadata, timeoutMillis });
}
