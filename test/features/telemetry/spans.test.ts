import { once } from "node:events";
import { createServer } from "node:http2";
import { stringify } from "smol-toml";
import { expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { onCleanUp, Project } from "../../support/project.ts";
import { cloudRoute } from "../../support/routing.ts";
import { httpServer } from "../../support/server.ts";
import { startAnthropic } from "../../support/vendors/anthropic.ts";

/** Protobuf leaves strings as they are, so they can be looked for in the bytes. */
const NAMES = [
  "invoke_agent a",
  "execute_tool host.",
  "chat claude-sonnet-4",
  "gen_ai.usage.input_tokens",
  "gen_ai.provider.name",
];

async function asking(tables) {
  const cloud = await startAnthropic({ text: "an answer", usage: { input: 5, output: 1000 } });
  onCleanUp(cloud.close);
  const agent = await scripted(
    "a",
    'say(ctx.infer("a private prompt"))',
    'capabilities = ["inference"]\nspend = { daily_budget_usd = 0.018 }',
  );
  const routes = [cloudRoute(cloud.url, { max_output_tokens: 1000 })];
  return new Project({ "runtime.toml": `${stringify({ router: { routes }, ...tables })}\n${agent}` });
}

it("exports spans over HTTP with no prompt in them, and sends the budget's alert", async () => {
  const server = await httpServer((_request, response) => void response.end());
  const project = await asking({
    telemetry: {
      otel_endpoint: server.url,
      otel_protocol: "http",
      otel_headers: { "x-key": "collector-key" },
    },
    channels: { slack: { enabled: true, webhook_url: `${server.url}/slack` } },
  });
  expect((await project.once()).code).toBe(0);
  const { body, headers } = server.requests.find(({ url }) => url === "/v1/traces");
  expect(headers["x-key"]).toBe("collector-key");
  expect(NAMES.filter((name) => !body.includes(name))).toEqual([]);
  expect(body).not.toMatch(/private prompt|an answer/);
  expect(server.requests.find(({ url }) => url === "/slack").body).toContain("daily budget");
});

it("exports over gRPC with the tick's own trace id, and only warns when the collector is down", async () => {
  const received = [];
  const collector = createServer(async (request, response) => {
    received.push({ path: request.url, bytes: Buffer.concat(await request.toArray()) });
    response.writeHead(200, { "content-type": "application/grpc" }).addTrailers({ "grpc-status": "0" });
    response.end(Buffer.alloc(5));
  });
  await once(collector.listen(0, "127.0.0.1"), "listening");
  const flags = ["--otlp_endpoint", `http://127.0.0.1:${collector.address().port}`];
  const project = await asking({});
  expect((await project.once(flags)).stderr).not.toContain("not exported");
  const [{ path, bytes }] = received;
  expect(path).toBe("/opentelemetry.proto.collector.trace.v1.TraceService/Export");
  expect(NAMES.filter((name) => !bytes.includes(name))).toEqual([]);
  const [traceId] = /\b[0-9a-f]{32}\b/.exec((await project.akshi(["logs", "--traces", "--json"])).stdout);
  expect(bytes.includes(Buffer.from(traceId, "hex"))).toBe(true);

  await new Promise((closed) => collector.close(closed));
  expect((await project.once(flags)).stderr).toContain("spans were not exported");
});
