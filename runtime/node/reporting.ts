import type { Node } from "./node.ts";

/** Starts the notification channels and the span exporter. A node that has neither loads neither. */
export async function startReporting(node: Node): Promise<void> {
  // A rehearsal is scripted, and nobody should be woken for it.
  if (node.options.adapt) return;
  const { channels, telemetry } = node.config;
  if (channels.enabled.length > 0) {
    const { Dispatcher } = await import("../features/notify/dispatcher.ts");
    const dispatchers = channels.enabled.map((channel) => new Dispatcher(node, channel));
    // A command that only borrowed the data folder does not wait for a mail server.
    node.onStop(() => Promise.all(dispatchers.map((one) => one.close(node.options.mode !== "passive"))));
  }
  const endpoint = node.options.otlpEndpoint ?? telemetry.endpoint;
  if (endpoint !== null) {
    const { exportSpans } = await import("../features/telemetry/spans.ts");
    node.onStop(await exportSpans(node, endpoint));
  }
}
