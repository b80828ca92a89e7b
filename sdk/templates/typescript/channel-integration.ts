import { type Agent, AkshiError, type Context } from "akshi-sdk";

const CHANNEL = "chat";

/** Answers each message on a WebSocket with a model's reply. */
export default class Main implements Agent {
  tick(ctx: Context): void {
    let message: string;
    try {
      message = ctx.wsReceive(CHANNEL);
    } catch (error) {
      // Nothing came in time.
      if (error instanceof AkshiError && error.code === "deadline_exceeded") return;
      throw error;
    }
    ctx.wsSend(CHANNEL, ctx.complete({ system: ctx.job().prompt, prompt: message }).text);
    ctx.again();
  }
}
