import { once } from "node:events";
import * as z from "zod";
import type { Events } from "../../base/common/events.ts";
import { LOG_LEVELS, SEVERITIES } from "../../base/common/levels.ts";
import type { Config } from "../../base/config/schema.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import { CONTROL_LIMITS } from "../../base/limits/node.ts";
import type { Findings } from "../../base/store/findings.ts";
import type { Logs } from "../../base/store/logs.ts";
import { nextSeq } from "../../base/store/page.ts";
import type { Supervisor } from "../../engine/supervisor/supervisor.ts";
import type { NodeOptions, Presence } from "../options.ts";

export interface CoreNeeds {
  config: Config;
  events: Events;
  supervisor: Supervisor;
  logs: Logs;
  findings: Findings;
  options: NodeOptions;
  presence: Presence;
  stop(): Promise<void>;
}

const method = methodsNeeding<CoreNeeds>();

const none = z.object({});
const page = (limit: number) =>
  z.object({
    since: z.union([z.string(), z.int().min(0)]).optional(),
    before: z.coerce.number<number>().int().min(0).optional(),
    limit: z.coerce.number<number>().int().min(1).max(CONTROL_LIMITS.maxPageRows).default(limit),
    latest: z.union([z.boolean(), z.stringbool()]).optional(),
    agent: z.string().optional(),
    search: z.string().max(1000).optional(),
  });

export const coreMethods = {
  "node.info": method(none, ({ config, options, presence: { url, ready } }) => ({
    ready,
    /** A service manager starts it again when it stops. */
    managed: process.env.AKSHI_MANAGED === "1",
    name: config.name,
    pid: process.pid,
    mode: options.mode,
    config: config.file,
    url,
  })),

  /** It answers at once. The socket closes when the node has stopped. */
  "node.stop": method(none, (node) => void node.stop()),

  /** Sends each event of the given types until the client goes. The first item says that it is listening. */
  "node.events": method(z.object({ types: z.array(z.string()) }), async ({ events }, { types }, client) => {
    const unsubscribe = events.subscribe((event) => types.includes(event.type) && client.send(event));
    client.send({ type: "listening", data: {} });
    await once(client.signal, "abort");
    unsubscribe();
  }),

  "agents.status": method(z.object({ agent: z.string().optional() }), ({ supervisor }, { agent }) =>
    (agent === undefined ? supervisor.agents : [supervisor.member(agent).agent]).map((one) => one.report()),
  ),

  "logs.read": method(page(100).extend({ level: z.enum(LOG_LEVELS).optional() }), (node, query) => {
    const logs = node.logs.read({ ...query, maxChars: CONTROL_LIMITS.maxPageChars });
    return { next_seq: nextSeq(logs, query), logs };
  }),

  "findings.read": method(
    page(50).extend({ severity: z.enum(SEVERITIES).optional(), source: z.string().optional() }),
    (node, query) => {
      const findings = node.findings.read({ ...query, maxChars: CONTROL_LIMITS.maxPageChars });
      return { next_seq: nextSeq(findings, query), findings };
    },
  ),
};
