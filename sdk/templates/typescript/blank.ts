import type { Agent, Context } from "akshi-sdk";

export default class Main implements Agent {
  tick(ctx: Context): void {
    ctx.logInfo(`Hello from ${ctx.job().agent}`);
  }
}
