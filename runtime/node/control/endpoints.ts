import * as z from "zod";
import { toAkshiError } from "../../base/common/errors.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import type { Config } from "../../base/config/schema.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import type { Endpoint } from "../../base/config/sections/endpoints.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { type Client, methodsNeeding } from "../../base/control/method.ts";
import type { Judge } from "../../engine/gate/judge.ts";
import type { Receipts } from "../../record/audit/receipts.ts";
import type { Broker } from "../../services/broker/broker.ts";

interface Needs {
  config: Config;
  redactor: Redactor;
  judge: Judge;
  receipts: Receipts;
  broker: Broker;
}

const method = methodsNeeding<Needs>();

export type EndpointTest = {
  agent: string;
  name: string;
  url: string;
  status: "ok" | "failed" | "skipped";
  detail: string;
};

export const endpointMethods = {
  /** `config check --test-endpoints`: one HEAD request, with its credential, to each endpoint. */
  "endpoints.test": method(z.object({}), (node, _none, client) =>
    Promise.all(
      node.config.agents
        .filter(({ enabled }) => enabled)
        .flatMap((agent) =>
          agent.endpoints.map(async (endpoint): Promise<EndpointTest> => {
            const [status, detail] = await test(node, agent, endpoint, client);
            return {
              agent: agent.name,
              name: endpoint.name,
              url: endpoint.url,
              status,
              detail: node.redactor.text(detail),
            };
          }),
        ),
    ),
  ),
};

async function test(
  node: Needs,
  agent: AgentConfig,
  endpoint: Endpoint,
  { operator, signal }: Client,
): Promise<[EndpointTest["status"], string]> {
  if (endpoint.pattern.host.startsWith("*")) return ["skipped", "it names no single host"];
  const url = new URL(
    endpoint.url.includes("://") ? endpoint.url.replace(/^ws/i, "http") : `https://${endpoint.url}`,
  );
  const refusal = node.judge.endpoint(agent, { url, endpoint });
  if (refusal) return ["skipped", refusal.detail];
  node.receipts.append(NODE_NAME, {
    kind: "operator",
    action: "endpoint.test",
    target: `${agent.name} ${endpoint.name}`,
    outcome: "ok",
    facts: { operator },
  });
  try {
    const { status } = await node.broker.request(
      endpoint,
      { method: "HEAD", url, headers: {}, body: "" },
      signal,
    );
    if (endpoint.credential && (status === 401 || status === 403))
      return ["failed", `it refused the credential (HTTP ${status})`];
    return [status >= 500 && status !== 501 ? "failed" : "ok", `HTTP ${status}`];
  } catch (error) {
    return ["failed", toAkshiError(error).detail];
  }
}
