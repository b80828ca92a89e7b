import { AkshiError, type Context, type Job } from "akshi-sdk";

/** Asking again would end in the same way. */
const FINAL = new Set(["context_exceeded", "invalid_argument", "invalid_output", "limit_exceeded"]);

/** Answers the next waiting task with the model's text. Any other failure fails the tick, and the task comes again. */
export function answerTask(ctx: Context, { goal, prompt }: Job): void {
  for (const { id, input, feedback } of ctx.a2aTake(1)) {
    const request = {
      system: [goal && `Goal: ${goal}`, prompt].filter(Boolean).join("\n\n"),
      prompt: [
        typeof input === "string" ? input : JSON.stringify(input),
        feedback && `Feedback on an earlier answer: ${feedback}`,
      ]
        .filter(Boolean)
        .join("\n\n"),
    };
    try {
      ctx.a2aComplete(id, ctx.complete(request).text);
    } catch (error) {
      if (!(error instanceof AkshiError) || !FINAL.has(error.code)) throw error;
      ctx.a2aFail(id, error.message);
    }
  }
}
