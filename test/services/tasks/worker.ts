import { scripted } from "../../support/guests.ts";

/** An agent that does as each task's input says, and otherwise gives the input back. */
export function worker(name: string, more = "") {
  return scripted(
    name,
    `for (const { id, input, feedback, attempts } of ctx.a2aTake(10)) {
       if (input === "crash" || (input === "crash once" && attempts === 1)) throw new Error("crashed");
       ctx.a2aProgress(id, "working");
       if (input === "fail" && !feedback) ctx.a2aFail(id, "as asked");
       else if (input !== "hold") ctx.a2aComplete(id, feedback ?? input);
     }`,
    `capabilities = ["a2a.receive"]\ntick_interval_secs = 3600\nrestart_backoff_secs = 0\n${more}`,
  );
}
