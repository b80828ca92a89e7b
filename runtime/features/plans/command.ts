import type { Command } from "commander";
import { action, assignments, type Globals, positiveInteger } from "../../base/command/options.ts";
import { note, printJson, printResult, withProgress } from "../../base/command/output.ts";
import { ask } from "../../base/command/prompt.ts";
import { askNode, dataFolder, withNode } from "../../base/command/reach.ts";
import { writeAtomically } from "../../base/common/atomic.ts";
import { AkshiError } from "../../base/common/errors.ts";
import type { NodeEvent } from "../../base/common/events.ts";
import { type JsonObject, parseExactJson } from "../../base/common/json.ts";
import { plural } from "../../base/common/strings.ts";
import { readTextFile } from "../../base/common/text.ts";
import { replaceUserFile } from "../../base/common/user-file.ts";
import type { ControlClient } from "../../base/control/client.ts";
import { TASK_LIMITS } from "../../base/limits/tasks.ts";
import { Identity } from "../../record/identity/identity.ts";
import { signerOption } from "../../record/identity/signer-option.ts";
import { asText } from "../../services/tasks/task.ts";
import { parsePlan } from "./plan.ts";

interface PlanOptions extends Globals {
  agent?: string;
  input?: Record<string, string>;
  signer?: string;
  trace?: boolean;
}

interface DoOptions extends PlanOptions {
  agent: string;
  dryRun?: boolean;
  output?: string;
  maxSteps?: number;
  maxTokens?: number;
  maxCost?: number;
  timeout?: number;
}

export function register(program: Command): void {
  program
    .command("do <goal>")
    .description("Have a model draft a plan over an agent's tools, check it, and run it")
    .requiredOption("-a, --agent <name>", "the agent whose grants and model it uses")
    .option("--dry-run", "print the plan, and run no step")
    .option("--trace", "show each step as it ends")
    .option("-o, --output <file>", "also save the plan")
    .option("--max-steps <count>", "default: 32", positiveInteger)
    .option("--max-tokens <count>", "for the plan's model steps (default: 100,000)", positiveInteger)
    .option("--max-cost <usd>", "for the plan's steps (default: 1)", Number)
    .option("--timeout <seconds>", "default: 600", positiveInteger)
    .action(action(doGoal));

  const plan = program.command("plan").description("Check, run and sign saved plans");
  withPlanOptions(
    plan.command("check <file>").description("Check a plan against the tools' schemas and the policy"),
  ).action(
    action(async (options: PlanOptions, file: string) =>
      printResult(
        options,
        await askNode(options, "plans.check", requestOf(options, read(file))),
        ({ steps, agent, open_inputs }) =>
          [
            `${file} is valid: ${plural(steps, "step")} as agent "${agent}".`,
            ...open_inputs.map(
              (name) => `What depends on input ${name} was not judged. For that, add --input ${name}=VALUE.`,
            ),
          ].join("\n"),
      ),
    ),
  );
  withPlanOptions(
    plan
      .command("run <file>")
      .description("Check a plan, run it, and print its output; exits 1 if a step fails"),
  )
    .option("--trace", "show each step as it ends")
    .action(
      action((options: PlanOptions, file: string) =>
        withNode(options, (node) => run(options, node, read(file))),
      ),
    );
  plan
    .command("resume <id>")
    .description("Go on with a plan that was cut off, or show how it ended")
    .option("--trace", "show each step as it ends")
    .action(
      action((options: PlanOptions, id: string) =>
        withNode(options, (node) => follow(options, node, async () => id)),
      ),
    );
  plan.command("sign <file>").description("Add the node's signature to a plan's file").action(action(sign));
  plan
    .command("verify <file>")
    .description("Check a plan's signature; exits 1 if it is bad or absent")
    .addOption(signerOption("the node that must have signed it"))
    .action(action(verify));
}

function withPlanOptions(command: Command): Command {
  return command
    .option("-a, --agent <name>", "the agent whose grants it uses, if the plan names none")
    .option("--input <name=value>", "one of the plan's inputs; repeatable", assignments)
    .addOption(signerOption("refuse it unless this node signed it"));
}

const read = (file: string): JsonObject =>
  parseExactJson(readTextFile(file, TASK_LIMITS.maxPayloadBytes), file) as JsonObject;
const pretty = (plan: object): string => `${JSON.stringify(plan, null, 2)}\n`;
const requestOf = ({ agent, input, signer }: PlanOptions, plan: object) => ({
  plan: plan as JsonObject,
  agent,
  inputs: input,
  signer,
});

function doGoal(options: DoOptions, goal: string): Promise<void> {
  return withNode(options, async (node) => {
    const drafted = await withProgress(
      "Drafting the plan",
      node.call("plans.draft", { agent: options.agent, goal }),
    );
    const limits = {
      max_steps: options.maxSteps,
      max_tokens: options.maxTokens,
      max_cost_usd: options.maxCost,
      timeout_secs: options.timeout,
    };
    const plan = {
      ...drafted,
      limits: Object.values(limits).some((limit) => limit !== undefined) ? limits : undefined,
    };
    if (options.output) writeAtomically(options.output, pretty(plan));
    if (!options.dryRun) return run(options, node, plan);
    await node.call("plans.check", requestOf(options, plan)).catch((error: unknown) => {
      note(pretty(plan));
      throw error;
    });
    printResult(options, plan, () => pretty(plan).trimEnd());
  });
}

function run(options: PlanOptions, node: ControlClient, plan: object): Promise<void> {
  return follow(options, node, async () => (await node.call("plans.submit", requestOf(options, plan))).id);
}

/** It listens before the plan starts, so that no step is missed. */
async function follow(
  options: PlanOptions,
  node: ControlClient,
  start: () => Promise<string>,
): Promise<void> {
  let started: Promise<string> | undefined;
  const onEvent = async ({ type, data }: NodeEvent): Promise<void> => {
    const id = await started;
    if (type === "plan_step" && data.task === id && options.trace)
      note(`${data.id}: ${data.output.replace(/\s+/g, " ")}`);
    if (type !== "approval_requested") return;
    note(
      `Waiting for approval: ${data.agent} asks for ${data.action} on ${data.target}. To allow it: akshi approvals approve ${data.id}`,
    );
    if (!process.stdin.isTTY || !data.target.endsWith(`of plan ${id}`)) return;
    note(data.detail.replace(/^/gm, "  | "));
    const decision = /^y(es)?$/i.test((await ask("Run this step? [y/N] ")).trim()) ? "approve" : "deny";
    await node.call("approvals.decide", { id: data.id, decision });
  };
  await new Promise((listening, failed) => {
    node
      .call(
        "node.events",
        { types: ["plan_step", "approval_requested"] },
        (event: NodeEvent | { type: "listening" }) =>
          event.type === "listening" ? listening(event) : void onEvent(event).catch(() => undefined),
      )
      .catch(failed);
  });
  const id = await (started = start());
  note(`Plan ${id} is running.`);
  const task = await node.call("plans.wait", { id });
  if (task.status !== "completed") process.exitCode = 1;
  if (options.json) printJson(task);
  else if (task.status === "completed")
    printResult(options, task.output, (output) => (output === null ? "Done." : asText(output)));
  else note(task.error ?? `the node has stopped. To go on: akshi plan resume ${id}`, "error: ");
}

function sign(options: Globals, file: string): void {
  const { node } = Identity.open(dataFolder(options));
  const plan = parsePlan({ ...read(file), signer: undefined, signature: undefined });
  replaceUserFile(file, pretty(node.seal({ version: 1, ...plan, type: "akshi.plan", signer: node.did })));
  printResult(options, { file, signer: node.did }, () => `Signed ${file} as ${node.did}.`);
}

function verify(options: PlanOptions, file: string): void {
  const { signer } = parsePlan(read(file), options.signer);
  if (!signer) throw new AkshiError("verification_failed", `${file} is not signed`);
  printResult(options, { valid: true, signer }, () => `Valid: ${file} was signed by ${signer}.`);
}
