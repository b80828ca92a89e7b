import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { validate } from "../../base/common/validate.ts";
import { API, described, handledBy, methodRoutes, type Routes } from "../../base/control/route.ts";
import type { Supervisor } from "../../engine/supervisor/supervisor.ts";
import { postedFinding } from "../../node/control/findings.ts";
import { streamEvents } from "../sse.ts";

interface Needs {
  supervisor: Supervisor;
}

const reading = methodRoutes({
  "GET /overview": ["node.overview", "read", "Read what is wrong, and what waits for an operator"],
  "GET /logs": ["logs.read", "read", "Read log entries"],
  "GET /findings": ["findings.read", "read", "Read findings"],
  "GET /findings/groups": ["findings.groups", "read", "Count findings by agent or by source"],
});

const anyAgent = z.object({
  agent: z.string().optional(),
  types: z.string().optional().describe("Event names, separated by commas."),
});
const STREAMS = [
  ["events", "Stream the node's events", anyAgent],
  ["agents/stream", "Stream one agent's events", anyAgent.required({ agent: true })],
] as const;

export const coreRoutes: Routes<Needs> = (app, node) => {
  reading(app);

  const healthy = z.object({ status: z.literal("ok") });
  app.get(
    `${API}/health`,
    described({ summary: "Check that the node is up", public: true, result: healthy }),
    () => {
      if (node.supervisor.stopping) throw new AkshiError("not_running", "the node is stopping");
      return { status: "ok" };
    },
  );

  const postFindings = handledBy("findings.post");
  const params = z.union([postedFinding, z.array(postedFinding)]);
  app.post(
    `${API}/findings`,
    described({
      summary: "Add findings from outside",
      scope: "admin",
      method: "findings.post",
      params,
      status: 201,
    }),
    (request, reply) => {
      request.body = { findings: [request.body].flat() };
      return postFindings(request, reply.code(201));
    },
  );

  for (const [path, summary, query] of STREAMS) {
    app.get(
      `${API}/${path}`,
      described({ summary, scope: "read", params: query, result: ["text/event-stream"] }),
      (request, reply) => {
        const { agent, types } = validate<z.infer<typeof anyAgent>>(query, request.query, "the query");
        if (agent !== undefined) node.supervisor.member(agent);
        const names = types?.split(",");
        streamEvents(
          reply,
          (event) => (agent ?? event.agent) === event.agent && (names?.includes(event.type) ?? true),
        );
      },
    );
  }
};
