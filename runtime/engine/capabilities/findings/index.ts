import * as z from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import { isObject, type JsonObject, parseExactJson } from "../../../base/common/json.ts";
import { SEVERITIES } from "../../../base/common/levels.ts";
import { atOnce, isLarge, type Sliced } from "../../../base/common/slices.ts";
import { plural } from "../../../base/common/strings.ts";
import { AGENT_LIMITS } from "../../../base/limits/node.ts";
import { AgentValues } from "../../../base/store/agent-values.ts";
import type { Database } from "../../../base/store/database.ts";
import type { Findings, ReportedFinding } from "../../../base/store/findings.ts";
import { StagedFindings } from "../../../base/store/staged-findings.ts";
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

function* parsed(reported: z.infer<typeof finding>[]): Generator<ReportedFinding> {
  for (const { attributes, ...fields } of reported)
    yield { ...fields, attributes: attributes ? parseAttributes(attributes) : null };
}

/** At most, since a finding that recurs takes the place of its old row. */
function bytesOf(reported: z.infer<typeof finding>[]): number {
  const { maxTitleChars, maxDetailChars } = AGENT_LIMITS;
  const sizes = reported.map(
    ({ title, detail, source, attributes }) =>
      200 +
      Math.min(title.length, maxTitleChars) +
      Math.min(detail.length, maxDetailChars) +
      (source?.length ?? 0) +
      (attributes?.length ?? 0),
  );
  return sizes.reduce((sum, size) => sum + size, 0);
}

interface Dependencies {
  findings: Findings;
  database: Database;
}

/** The functions of wit/findings.wit. */
export function findingsOperations({ findings, database }: Dependencies): Operation[] {
  const checkpoints = new AgentValues(database, "checkpoint");
  const staged = new StagedFindings(database, findings);
  // A crash may have cut a report short.
  atOnce(staged.spread());
  return [
    operation("findings.report", "findings.write", report, ([reported, marks], { agent: { name } }) => {
      const large = isLarge(reported);
      const facts: JsonObject = { findings: reported.length, checkpoints: marks.length };
      const hash = (): void => void (facts.content_hash = digest(JSON.stringify(reported)));
      if (!large) hash();
      function* before(): Sliced {
        yield* staged.stage(name, parsed(reported));
        yield;
        hash();
        yield;
      }
      return {
        target: "findings",
        summary: () =>
          [
            `report ${plural(reported.length, "finding")}`,
            ...reported.map((one) => `${one.severity}: ${one.title}${one.detail && `\n${one.detail}`}`),
          ].join("\n"),
        effect: "store",
        facts,
        stores: large ? bytesOf(reported) : undefined,
        inParts: large ? { before, after: () => staged.spread(name) } : undefined,
        perform() {
          if (large) staged.commit(name);
          else for (const one of parsed(reported)) findings.report(name, one);
          return { value: checkpoints.apply(name, marks) };
        },
      };
    }),

    operation("findings.checkpoints", "findings.write", z.tuple([key]), ([prefix], { agent }) => ({
      target: "checkpoints",
      effect: "read",
      perform: () => ({ value: checkpoints.list(agent.name, prefix) }),
    })),
  ];
}
