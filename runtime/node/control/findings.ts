import * as z from "zod";
import { isoTime } from "../../base/common/clock.ts";
import { SEVERITIES } from "../../base/common/levels.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import { AGENT_LIMITS } from "../../base/limits/node.ts";
import type { Database } from "../../base/store/database.ts";
import type { Findings } from "../../base/store/findings.ts";
import { parseTime } from "../../base/store/page.ts";

interface Needs {
  database: Database;
  findings: Findings;
  redactor: Redactor;
}

const method = methodsNeeding<Needs>();

export const postedFinding = z.object({
  agent: z.string().min(1).max(64),
  severity: z.enum(SEVERITIES),
  title: z.string().min(1),
  detail: z.string().default(""),
  source: z.string().max(AGENT_LIMITS.maxKeyChars).nullish(),
  timestamp: z.string().nullish(),
});

export const findingMethods = {
  /** Findings from outside the node: all are stored, or none. Each says who posted it. */
  "findings.post": method(
    z.object({ findings: z.array(postedFinding).max(AGENT_LIMITS.maxPerReport) }),
    ({ database, findings, redactor }, posted, { operator }) =>
      database.transaction(() => {
        redactor.refuseIn(posted.findings, "the findings");
        const stored = posted.findings.map(({ agent, timestamp, ...fields }) =>
          findings.report(agent, {
            ...fields,
            // A key of its own, so that it cannot rewrite what an agent of that name reported.
            key: JSON.stringify(["posted", fields.severity, fields.title, fields.source ?? null]),
            attributes: { posted_by: operator },
            ts: timestamp ? isoTime(parseTime(timestamp, "timestamp")) : undefined,
          }),
        );
        return { seq: stored.at(-1)?.seq ?? null, count: stored.length };
      }),
  ),
};
