import { PassThrough } from "node:stream";
import type { FastifyInstance } from "fastify";
import { API, described, methodRoutes, operatorOf, whenGone } from "../../base/control/route.ts";
import { ASSISTANT_LIMITS } from "../../base/limits/assistant.ts";
import { saying } from "./methods.ts";

const LINES = "application/x-ndjson";

export function chatRoutes(app: FastifyInstance): void {
  methodRoutes({ "GET /chat/agents": ["chat.agents", "read", "The agents that take tasks"] })(app);
  const summary = "Say something to an agent, and follow its answer as lines of JSON";
  app.post(
    `${API}/chat/stream`,
    described({ summary, scope: "tasks", params: saying, result: [LINES] }),
    async (request, reply) => {
      const lines = new PassThrough();
      let begun = false;
      // The first item shows that the task was taken. Any refusal comes before it, with its own status.
      const send = (item: unknown): void => {
        if (!begun) void reply.type(LINES).send(lines);
        begun = true;
        if (lines.writableLength > ASSISTANT_LIMITS.maxUnreadBytes) lines.destroy();
        else lines.write(`${JSON.stringify(item)}\n`);
      };
      try {
        const task = await app.methods.run("chat.say", request.body, {
          operator: operatorOf(request),
          signal: whenGone(reply),
          send,
        });
        lines.end(`${JSON.stringify({ type: "ended", task })}\n`);
      } catch (error) {
        if (!begun) throw error;
        lines.destroy();
      }
      return reply;
    },
  );
}
