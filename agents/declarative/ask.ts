import { AkshiError, type Completion, type Context } from "akshi-sdk";

/** An answer about more lines than this may be long for good reason. */
const FEW_LINES = 5;
const SUMMARY_CHARS = 240;

/**
 * Asks about some lines. An answer that reaches the output cap is never used: either there was too much
 * to say, or the model went round in circles, as small ones do. A schema with bounds ends the circling.
 */
export function askAbout(
  ctx: Context,
  system: string,
  heading: string,
  text: string,
  columns: readonly string[],
): Completion {
  const request = { system, prompt: `${heading}\n\n${text}` };
  const answer = ctx.complete({ ...request, allow_partial: true });
  if (answer.finish !== "length") return answer;
  const lines = text.split("\n").length;
  if (lines > FEW_LINES && text.length > FEW_LINES * SUMMARY_CHARS) {
    throw new AkshiError(
      "context_exceeded",
      `the answer of route ${answer.route} was cut off: raise its max_output_tokens`,
    );
  }
  ctx.logWarn(`The answer of route ${answer.route} was cut off, so it is asked again for short JSON.`);
  const short = { type: "string", minLength: 1, maxLength: SUMMARY_CHARS };
  const properties = {
    severity: { enum: ["critical", "error", "warning", "info"] },
    summary: short,
    ...Object.fromEntries(columns.map((name) => [name, short])),
  };
  const item = { type: "object", properties, required: Object.keys(properties), additionalProperties: false };
  const findings = { type: "array", items: item, maxItems: lines };
  return ctx.complete({
    ...request,
    system: `${system}\n\nThis time, answer in JSON: a list named "findings", each with a severity and a short summary.`,
    schema: { type: "object", properties: { findings }, required: ["findings"], additionalProperties: false },
  });
}
