import type { Agent, Context } from "akshi-sdk";

const SYSTEM = "Turn the request into the spec of an Akshi agent. Choose the closest template.";
const SPEC = {
  type: "object",
  properties: {
    name: { type: "string", maxLength: 40 },
    description: { type: "string", maxLength: 300 },
    template: {
      enum: ["blank", "log-monitor", "code-reviewer", "test-runner", "research-lead", "channel-integration"],
    },
    language: { enum: ["typescript", "python", "rust"] },
  },
  required: ["name", "description", "template", "language"],
  additionalProperties: false,
};

/** Turns each task, a wish in plain words, into the spec of an agent. */
export default class Main implements Agent {
  tick(ctx: Context): void {
    for (const { id, input } of ctx.a2aReceive()) {
      ctx.a2aComplete(id, ctx.complete({ system: SYSTEM, prompt: JSON.stringify(input), schema: SPEC }).json);
    }
  }
}
