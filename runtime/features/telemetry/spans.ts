/** Spans are made from a tick's trace once it has ended, so the gate pays nothing. No argument or result leaves. */
import { randomBytes } from "node:crypto";
import {
  type Attributes,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
  type Tracer,
} from "@opentelemetry/api";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { BasicTracerProvider, BatchSpanProcessor, type SpanExporter } from "@opentelemetry/sdk-trace-base";
import { messageOf } from "../../base/common/errors.ts";
import type { Events } from "../../base/common/events.ts";
import { buildInfo } from "../../base/common/install.ts";
import { isObject } from "../../base/common/json.ts";
import { Redactor } from "../../base/common/redactor.ts";
import type { Config } from "../../base/config/schema.ts";
import { guessSecrets } from "../../base/config/secrets.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import { NOTIFY_LIMITS } from "../../base/limits/notify.ts";
import type { Database } from "../../base/store/database.ts";
import type { Logs } from "../../base/store/logs.ts";
import { type Trace, type TraceCall, TraceReader } from "../../record/audit/trace-reader.ts";
import { openExporter } from "./exporter.ts";

export interface SpanNeeds {
  config: Config;
  database: Database;
  events: Events;
  logs: Logs;
}

/** Exports each tick from now on. The result stops that, and sends what is left. */
export async function exportSpans(
  { config, database, events, logs }: SpanNeeds,
  endpoint: string,
): Promise<() => Promise<void>> {
  const secrets = new Redactor();
  for (const [name, value] of Object.entries(config.telemetry.headers))
    for (const secret of guessSecrets(name, value)) secrets.add(secret);
  const warn = (problem: string): void =>
    logs.write(
      NODE_NAME,
      "warn",
      `spans were not exported to ${new URL(endpoint).origin}: ${secrets.text(problem)}`,
    );
  const exporter = complainingOnce(await openExporter(endpoint, config.telemetry), warn);
  let traceId = "";
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({
      "service.name": "akshi",
      "service.version": buildInfo().version,
      "service.instance.id": config.name,
    }),
    // One id finds a tick in the collector and in `akshi replay`.
    idGenerator: { generateTraceId: () => traceId, generateSpanId: () => randomBytes(8).toString("hex") },
    spanProcessors: [
      new BatchSpanProcessor(exporter, {
        maxQueueSize: NOTIFY_LIMITS.maxQueuedSpans,
        scheduledDelayMillis: 1000,
      }),
    ],
  });
  const tracer = provider.getTracer("akshi");
  const reader = new TraceReader(database);
  const unsubscribe = events.subscribe(({ type, data }) => {
    if (type !== "agent_complete") return;
    traceId = data.trace_id;
    try {
      record(tracer, reader.outline(traceId), config);
    } catch (error) {
      warn(messageOf(error));
    }
  });
  return async () => {
    unsubscribe();
    // A failed export has been logged.
    await provider.shutdown().catch(() => undefined);
  };
}

/** One line for an outage, not one for each batch. */
function complainingOnce(exporter: SpanExporter, warn: (problem: string) => void): SpanExporter {
  let failing = false;
  return {
    export: (spans, done) =>
      exporter.export(spans, (result) => {
        if (result.error && !failing) warn(result.error.message || result.error.name);
        failing = result.error !== undefined;
        done(result);
      }),
    shutdown: () => exporter.shutdown(),
  };
}

function record(tracer: Tracer, tick: Trace, config: Config): void {
  const startTime = Date.parse(tick.started_at);
  const attributes = {
    "gen_ai.operation.name": "invoke_agent",
    "gen_ai.agent.name": tick.agent,
    "akshi.fuel_used": tick.fuel_used ?? undefined,
    "akshi.memory_bytes": tick.memory_bytes ?? undefined,
    "akshi.module_hash": tick.module_hash,
  };
  const root = tracer.startSpan(`invoke_agent ${tick.agent}`, { startTime, attributes }, ROOT_CONTEXT);
  const ancestors = [root];
  const calls = tick.calls.filter(({ name }) => !name.startsWith("wasi."));
  for (const call of calls.slice(0, NOTIFY_LIMITS.maxSpansPerTick)) {
    const { name, ...options } = describe(call, config);
    const parent = trace.setSpan(ROOT_CONTEXT, ancestors[call.depth] ?? root);
    const span = tracer.startSpan(name, { ...options, startTime: startTime + call.start_ms }, parent);
    span.setAttribute("gen_ai.agent.name", tick.agent);
    ancestors[call.depth + 1] = span;
    end(span, call.error, startTime + call.start_ms + call.duration_ms);
  }
  end(root, tick.error, startTime + (tick.duration_ms ?? 0));
}

function end(span: Span, error: { code: string } | null, time: number): void {
  if (error)
    span
      .setAttribute("error.type", error.code)
      .setStatus({ code: SpanStatusCode.ERROR, message: error.code });
  span.end(time);
}

function describe(
  { name, depth, facts }: TraceCall,
  config: Config,
): { name: string; kind: SpanKind; attributes: Attributes } {
  const route = depth > 0 && config.router.routes.find((one) => one.name === facts?.route);
  if (!route || typeof facts?.model !== "string") {
    const attributes = { "gen_ai.operation.name": "execute_tool", "gen_ai.tool.name": name };
    return { name: `execute_tool ${name}`, kind: SpanKind.INTERNAL, attributes };
  }
  const operation = name.includes("embed") ? "embeddings" : "chat";
  const usage = isObject(facts.usage) ? (facts.usage as Record<string, number>) : {};
  const attributes = {
    "gen_ai.operation.name": operation,
    "gen_ai.provider.name": route.provider,
    "gen_ai.request.model": facts.model,
    "gen_ai.usage.input_tokens": usage.input_tokens,
    "gen_ai.usage.output_tokens": usage.output_tokens,
    "akshi.route": route.name,
  };
  return { name: `${operation} ${facts.model}`, kind: SpanKind.CLIENT, attributes };
}
