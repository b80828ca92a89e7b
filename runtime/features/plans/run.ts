/** One plan's run: its steps in order, each on disk before and after. */
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import type { Events } from "../../base/common/events.ts";
import { exactJson, type Json, type JsonObject } from "../../base/common/json.ts";
import { clip } from "../../base/common/strings.ts";
import { agentNamed } from "../../base/config/schema.ts";
import type { Database } from "../../base/store/database.ts";
import type { Approvals } from "../../engine/gate/approvals.ts";
import { throughFrontDoor } from "../../engine/gate/front-door.ts";
import type { Session } from "../../engine/gate/session.ts";
import type { Traces } from "../../record/audit/traces.ts";
import { estimateTokens } from "../../services/inference/tokens.ts";
import { asText, checkSize } from "../../services/tasks/task.ts";
import { checkArguments, type CheckNeeds, checkPlan } from "./check.ts";
import { narrow, withCeiling } from "./narrow.ts";
import { checkFailure, limitsOf, type Plan, type PlanStep, resolve } from "./plan.ts";
import { PlanProgress, type StepRecord } from "./progress.ts";
import type { PlanTool } from "./tools.ts";

export interface RunNeeds extends CheckNeeds {
  database: Database;
  traces: Traces;
  events: Events;
  approvals: Approvals;
}

/** The input of a plan's task. */
export type PlanOrder = {
  version: 1;
  agent: string;
  plan: Plan;
  inputs: JsonObject;
  /** What the agent's lifetime spend may reach while the plan runs, in millionths of a dollar. */
  ceiling: number;
};

/** Gives the plan's output. Steps that an earlier node completed are not run again. */
export function runPlan(
  node: RunNeeds,
  task: string,
  { agent: name, plan, inputs, ceiling }: PlanOrder,
  signal: AbortSignal,
): Promise<Json> {
  const agent = withCeiling(narrow(agentNamed(node.config, name), plan, node.config.directory), ceiling);
  const progress = new PlanProgress(node.database);
  return throughFrontDoor(node, { agent, door: "plan", signal }, async (session) => {
    const done = new Map(progress.of(task).map((step) => [step.id, step]));
    const unsure = [...done.values()].find(({ status }) => status !== "completed");
    if (unsure)
      throw new AkshiError(
        "cancelled",
        `step ${unsure.id}: the node ended while it ran, so its outcome is unknown, and it was not repeated. Its receipts have the trace ${unsure.trace_id}.`,
      );
    const tools = await checkPlan(node, session, plan, inputs);
    const fill = (written: Json): Json =>
      resolve(written, inputs, Object.fromEntries([...done].map(([id, { output }]) => [id, output])));

    for (const written of plan.steps.filter(({ id }) => !done.has(id))) {
      const record: StepRecord = {
        id: written.id,
        status: "started",
        output: null,
        tokens: 0,
        trace_id: session.traceId,
      };
      try {
        signal.throwIfAborted();
        const step = { ...(fill({ ...written, schema: undefined }) as PlanStep), schema: written.schema };
        const tool = tools.get(written.tool ?? "");
        if (tool) await checkArguments(node.schemas, session, tool, step.args ?? {});
        if (step.confirm) await confirm(node, session, task, step, tool);
        progress.record(task, record);
        const tokensLeft = [...done.values()].reduce(
          (left, { tokens }) => left - tokens,
          limitsOf(plan).max_tokens,
        );
        const result = await perform(node, session, step, tool, tokensLeft);
        checkSize(JSON.stringify(result.output), "its output");
        done.set(step.id, { ...record, ...result, status: "completed" });
        progress.record(task, { ...record, ...result, status: "completed" });
        node.events.emit("plan_step", {
          task,
          agent: name,
          id: step.id,
          status: "completed",
          output: clip(asText(result.output), 200),
        });
      } catch (thrown) {
        const { code, detail } = toAkshiError(thrown);
        // A step that was cut off may have had its effect, and so stays `started`.
        if (!signal.aborted) progress.record(task, { ...record, status: "failed" });
        throw new AkshiError(code, `step ${written.id}: ${detail}`);
      }
    }
    return fill(plan.output ?? `{{${plan.steps.at(-1)?.id}.output}}`);
  });
}

async function perform(
  { gate }: RunNeeds,
  session: Session,
  step: PlanStep,
  tool: PlanTool | undefined,
  tokensLeft: number,
): Promise<Pick<StepRecord, "output" | "tokens">> {
  if (tool) return { output: await tool.run(session, step.args ?? {}), tokens: 0 };
  if (step.prompt === undefined) {
    const failure = checkFailure(step);
    if (failure) throw new AkshiError("verification_failed", `the check failed: ${clip(failure, 1000)}`);
    return { output: true, tokens: 0 };
  }
  const prompt = asText(step.prompt);
  const room = tokensLeft - estimateTokens(prompt);
  const tooMany = new AkshiError(
    "limit_exceeded",
    `the plan has ${Math.max(0, tokensLeft)} tokens left, which is not enough. Raise limits.max_tokens.`,
  );
  if (room < 1) throw tooMany;
  const reply = await gate.call(session, "inference.complete", [
    JSON.stringify({ prompt, schema: step.schema, max_output_tokens: room }),
  ]);
  const { text, json, usage } = exactJson(String(reply)) as {
    text: string;
    json?: Json;
    usage?: { input_tokens: number; output_tokens: number };
  };
  const tokens = usage ? usage.input_tokens + usage.output_tokens : estimateTokens(prompt + text);
  if (tokens > tokensLeft) throw tooMany;
  return { output: step.schema ? (json ?? null) : text, tokens };
}

/** The task is in the target, so that no "always" can cover another plan's step. */
function confirm(
  { approvals }: RunNeeds,
  session: Session,
  task: string,
  step: PlanStep,
  tool: PlanTool | undefined,
): Promise<unknown> {
  const permission = tool ? (tool.needs ?? "mcp.call") : "inference.prompt";
  const target = `step ${step.id} of plan ${task}`;
  const call = { agent: session.agent.name, permission, operation: "plan.confirm", tool: step.tool, target };
  const shown = {
    permission,
    target,
    summary: JSON.stringify({ ...step, confirm: undefined }, null, 2),
    effect: "outside",
  } as const;
  return approvals.obtain(session, call, shown, {
    decision: "ask",
    capability: permission,
    because: "the plan's confirm",
  });
}

declare module "../../base/common/events.ts" {
  interface EventTypes {
    plan_step: { task: string; agent: string; id: string; status: "completed"; output: string };
  }
}
