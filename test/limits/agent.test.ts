import { COMMON_LIMITS } from "../../runtime/base/limits/common.ts";
import { AGENT_LIMITS } from "../../runtime/base/limits/node.ts";
import { SQL_LIMITS } from "../../runtime/base/limits/sandbox.ts";
import { CUT, refused, startProbe, tryLimits } from "./trials.ts";

const node = await startProbe(["findings", "config", "database"]);
const { inTick } = node;
const { maxKeyChars, maxValueChars, maxDetailChars, maxPerReport } = AGENT_LIMITS;

/** Reports a finding, and measures it as the API then shows it. */
const finding = (fields: string, measure) => async (n) =>
  (await inTick(`ctx.report({ severity: "info", title: "t", key: "" + Math.random(), ${fields} })`)(n)) ??
  measure((await node.api("findings?latest=true&limit=1")).findings[0], n);

tryLimits(
  {
    "random bytes": refused(AGENT_LIMITS.maxRandomBytes, inTick("ctx.randomBytes(n).length"), "Ask for less"),
    "a log message": [
      AGENT_LIMITS.maxLogChars,
      async (n) => (await inTick("ctx.logInfo(text(n))")(n)) ?? (await node.said("probe")).at(-1).length,
      CUT,
    ],
    "a finding's key": refused(
      maxKeyChars,
      finding("key: text(n)", (_one, n) => n),
      "Shorten",
    ),
    "a finding's title": [
      AGENT_LIMITS.maxTitleChars,
      finding("title: text(n)", (one) => one.title.length),
      CUT,
    ],
    "a finding's detail": [maxDetailChars, finding("detail: text(n)", (one) => one.detail.length), CUT],
    "a finding's attributes": refused(
      maxDetailChars,
      finding("attributes: { a: text(n - 8) }", (one) => JSON.stringify(one.attributes).length),
      "Shorten",
    ),
    "findings in a report": refused(
      maxPerReport,
      async (n) =>
        (await inTick('ctx.report(Array(n).fill({ severity: "info", title: "many" }))')(n)) ??
        (await node.api("findings?search=many")).findings[0].count,
      "Use fewer",
    ),
    "a checkpoint": refused(
      maxValueChars,
      inTick('ctx.report([], { a: text(n) }); ctx.checkpoints().get("a").length'),
      "Shorten",
    ),
    "a config value": refused(
      maxValueChars,
      inTick('ctx.configSet("a", text(n)); ctx.configGet("a").length'),
      "Shorten",
    ),
    "a statement": refused(
      SQL_LIMITS.maxStatementChars,
      inTick("ctx.dbQuery(`SELECT length('${text(n - 19)}') a`)[0].a + 19"),
      "Shorten",
    ),
    "a result": refused(
      SQL_LIMITS.maxResultChars,
      inTick("host.dbQuery(`SELECT printf('%.*c', ${n - 10}, 'x') AS a`).length"),
      "Add a LIMIT",
    ),
    "nested JSON": refused(
      COMMON_LIMITS.maxJsonDepth,
      inTick('ctx.dbQuery("SELECT ? a", JSON.parse("[".repeat(n) + "]".repeat(n)))[0].a.length / 2 + 1'),
      "Flatten",
    ),
  },
  node,
);
