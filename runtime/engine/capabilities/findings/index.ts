import { z } from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import { isObject, type JsonObject, parseExactJson } from "../../../base/common/json.ts";
import { SEVERITIES } from "../../../base/common/levels.ts";
import { plural } from "../../../base/common/strings.ts";
import { AGENT_LIMITS } from "../../../base/limits/node.ts";
import type { AgentValues } from "../../../base/store/agent-values.ts";
import type { Findings } from "../../../base/store/findings.ts";
import { type Operation, operation } from "../operation.ts";

const key = z.string().max(AGENT_LIMITS.maxKeyChars);
const finding = z.object({
  key: key.nullish(),
  severity: z.enum(SEVERITIES),
  title: z.string().min(1),
  detail: z.string(),
  source: key.nullish(),
  line: z.int().nonnegative().nullish(),
  count: z.int().nonnegative().nullish(),
  classifiedBy: z.string().max(256).nullish(),
  attributes: z.string().max(AGENT_LIMITS.maxDetailChars).nullish(),
});
const checkpoint = z.object({ key, value: z.string().max(AGENT_LIMITS.maxValueChars).nullish() });
const report = z.tuple([
  z.array(finding).max(AGENT_LIMITS.maxPerReport),
  z.array(checkpoint).max(AGENT_LIMITS.maxPerReport),
]);

function parseAttributes(text: string): JsonObject {
  const value = parseExactJson(text, "a finding's attributes");
  if (!isObject(value))
    throw new AkshiError("invalid_argument", "a finding's attributes must be a JSON object");
  return value;
}

/** The functions of wit/findings.wit. */
export function findingsOperations({
  findings,
  checkpoints,
}: {
  findings: Findings;
  checkpoints: AgentValues;
}): Operation[] {
  return [
    operation("findings.report", "findings.write", report, ([reported, marks], { agent }) => ({
      target: "findings",
      summary: () =>
        [
          `report ${plural(reported.length, "finding")}`,
          ...reported.map((one) => `${one.severity}: ${one.title}${one.detail && `\n${one.detail}`}`),
        ].join("\n"),
      effect: "store",
      facts: {
        findings: reported.length,
        checkpoints: marks.length,
        content_hash: digest(JSON.stringify(reported)),
      },
      perform() {
        for (const { attributes, ...fields } of reported) {
          findings.report(agent.name, {
            ...fields,
            attributes: attributes ? parseAttributes(attributes) : null,
          });
        }
        return { value: checkpoints.apply(agent.name, marks) };
      },
    })),

    operation("findings.checkpoints", "findings.write", z.tuple([key]), ([prefix], { agent }) => ({
      target: "checkpoints",
      effect: "read",
      perform: () => ({ value: checkpoints.list(agent.name, prefix) }),
    })),
  ];
}
