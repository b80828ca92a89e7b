import type { FastifyInstance } from "fastify";
import { AkshiError } from "../../base/common/errors.ts";
import { API, described } from "../../base/control/route.ts";
import type { MetricNeeds } from "./node-metrics.ts";

const OPTIONS = described({ summary: "Read the Prometheus metrics", scope: "read", result: ["text/plain"] });

export async function metricRoutes(app: FastifyInstance, node: MetricNeeds): Promise<void> {
  if (!node.config.telemetry.metrics) {
    app.get(`${API}/metrics`, OPTIONS, () => {
      throw new AkshiError("not_found", "metrics are off. Remove [telemetry] metrics_enabled = false.");
    });
    return;
  }
  const metrics = (await import("./node-metrics.ts")).measure(node);
  const request = metrics.timer("akshi_http_request_duration_seconds", "How long API requests took.", [
    "method",
    "route",
    "status",
  ]);
  app.addHook(
    "onResponse",
    async ({ method, routeOptions: { url, config } }, { statusCode, elapsedTime }) => {
      // The route's pattern, never the path, so that no client can make new series.
      if (url && !config.asset) request({ method, route: url, status: String(statusCode) }, elapsedTime);
    },
  );
  app.get(`${API}/metrics`, OPTIONS, async (_request, reply) =>
    reply.type("text/plain; version=0.0.4; charset=utf-8").send(await metrics.text()),
  );
}
