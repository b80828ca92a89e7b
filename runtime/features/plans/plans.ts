/** Plans as durable tasks. No agent's inbox delivers them: the node runs them itself. */
import type { OnStop } from "../../base/common/clean-ups.ts";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import { exactJson, type JsonObject } from "../../base/common/json.ts";
import { toMicroUsd } from "../../base/common/money.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import { agentNamed } from "../../base/config/schema.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import type { Client } from "../../base/control/method.ts";
import { DOOR_LIMITS } from "../../base/limits/doors.ts";
import type { Logs } from "../../base/store/logs.ts";
import { throughFrontDoor } from "../../engine/gate/front-door.ts";
import { stopping } from "../../engine/sandbox/pool.ts";
import type { Ledger } from "../../record/spend/ledger.ts";
import { AWAY, isFinal, PLAN, type TaskRow } from "../../services/tasks/task.ts";
import type { Tasks } from "../../services/tasks/tasks.ts";
import { checkPlan, draftPlan } from "./check.ts";
import { narrow } from "./narrow.ts";
import { bindInputs, limitsOf, parsePlan, type Plan } from "./plan.ts";
import type { PlanRequest } from "./request.ts";
import { type PlanOrder, type RunNeeds, runPlan } from "./run.ts";

export interface PlanNeeds extends RunNeeds {
  tasks: Tasks;
  ledger: Ledger;
  logs: Logs;
  redactor: Redactor;
  onStop: OnStop;
}

export interface Planning extends PlanNeeds {
  /** By task. */
  running: Map<string, Promise<void>>;
}

function enabledAgent(node: Planning, name: string | undefined): AgentConfig {
  if (name === undefined)
    throw new AkshiError(
      "invalid_argument",
      'name the agent whose grants the plan uses: --agent NAME, or "agent" in the plan',
    );
  const agent = agentNamed(node.config, name);
  if (!agent.enabled) throw new AkshiError("conflict", `agent "${name}" has enabled = false in its entry`);
  return agent;
}

export function draft(node: Planning, name: string, goal: string, { signal }: Client): Promise<Plan> {
  return throughFrontDoor(node, { agent: enabledAgent(node, name), door: "plan-draft", signal }, (session) =>
    draftPlan(node, session, goal),
  );
}

/** With `partly`, inputs may lack values, and what depends on them is not judged. */
export async function check(
  node: Planning,
  request: PlanRequest,
  { signal }: Client,
  partly = false,
): Promise<{ agent: AgentConfig; plan: Plan; inputs: JsonObject }> {
  node.redactor.refuseIn([request.plan, request.inputs], "the plan or its inputs");
  const plan = parsePlan(request.plan, request.signer);
  if (plan.agent !== undefined && plan.agent !== (request.agent ?? plan.agent))
    throw new AkshiError("invalid_argument", `the plan is for agent "${plan.agent}"`);
  const agent = enabledAgent(node, request.agent ?? plan.agent);
  const inputs = bindInputs(plan, request.inputs, partly);
  await throughFrontDoor(
    node,
    { agent: narrow(agent, plan, node.config.directory), door: "plan-check", signal },
    (session) => checkPlan(node, session, plan, inputs),
  );
  return { agent, plan, inputs };
}

export async function submit(node: Planning, request: PlanRequest, client: Client): Promise<TaskRow> {
  const { agent, plan, inputs } = await check(node, request, client);
  if (node.running.size >= DOOR_LIMITS.maxRunningPlans)
    throw new AkshiError(
      "rate_limited",
      `${DOOR_LIMITS.maxRunningPlans} plans are running. Wait for one, or cancel it.`,
    );
  const limits = limitsOf(plan);
  const ceiling =
    node.ledger.totals(agent.name, node.ledger.simulates(agent)).lifetime + toMicroUsd(limits.max_cost_usd);
  const order: PlanOrder = { version: 1, agent: agent.name, plan, inputs, ceiling };
  const task = {
    sender: client.operator,
    recipient: `${PLAN}:${agent.name}`,
    holder: AWAY,
    remote: PLAN,
    input: JSON.stringify(order),
    timeout_ms: Math.ceil(limits.timeout_secs * 1000),
  };
  const row = node.database.durably(() => node.tasks.send(task));
  void ensureRunning(node, row);
  return row;
}

/** Resolves when this node has done what it can for the plan. */
export function ensureRunning(node: Planning, row: TaskRow): Promise<void> {
  const { running } = node;
  const run = running.get(row.id) ?? carryOut(node, row).finally(() => running.delete(row.id));
  running.set(row.id, run);
  return run;
}

async function carryOut(node: Planning, row: TaskRow): Promise<void> {
  const { tasks, logs } = node;
  if (isFinal(row.status)) return;
  const order = exactJson(row.input) as PlanOrder;
  const abort = new AbortController();
  // A cancellation or a deadline ends the task, and that ends the step.
  void tasks
    .wait(row.id, abort.signal)
    .then(({ error }) => abort.abort(new AkshiError("cancelled", error ?? "the plan has ended")));
  const work = (async () => {
    tasks.start(row, {});
    tasks.end(row.id, {
      status: "completed",
      output: JSON.stringify(await runPlan(node, row.id, order, abort.signal)),
    });
  })()
    .catch((error: unknown) => {
      // After a stop, the next node goes on with it.
      if (!node.supervisor.stopping)
        tasks.end(row.id, { status: "failed", error: toAkshiError(error).message });
    })
    .catch((error: unknown) =>
      logs.write(
        order.agent,
        "error",
        `the end of plan ${row.id} could not be stored: ${toAkshiError(error).detail}`,
      ),
    );
  const forget = node.onStop(() => {
    abort.abort(stopping());
    return work;
  });
  await work;
  forget();
}
