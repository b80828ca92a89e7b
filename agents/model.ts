import { AkshiError, type Context } from "akshi-sdk";

/**
 * The error for an agent that has no route. A tick keeps only a code that the host really gave it,
 * so this asks the host, which contacts nothing.
 */
export function noModel(ctx: Context, advice: string): AkshiError {
  try {
    ctx.infer("Is there a model?");
  } catch (error) {
    if (!(error instanceof AkshiError) || error.code !== "inference_unavailable") throw error;
  }
  return new AkshiError("inference_unavailable", advice);
}
