import type { Feature } from "../../base/feature.ts";
import type { MetricNeeds } from "./node-metrics.ts";
import type { SpanNeeds } from "./spans.ts";

/** Prometheus metrics, and spans for an OpenTelemetry collector. */
export const telemetry: Feature<MetricNeeds & SpanNeeds & { options: { otlpEndpoint?: string } }> = {
  async join(needs) {
    const endpoint = needs.options.otlpEndpoint ?? needs.config.telemetry.endpoint;
    return {
      routes: async (app) => (await import("./routes.ts")).metricRoutes(app, needs),
      close: endpoint === null ? undefined : await (await import("./spans.ts")).exportSpans(needs, endpoint),
    };
  },
};
