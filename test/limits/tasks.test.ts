import { expect, it } from "vitest";
import { COMMON_LIMITS } from "../../runtime/base/limits/common.ts";
import { DOOR_LIMITS } from "../../runtime/base/limits/doors.ts";
import { CONTROL_LIMITS } from "../../runtime/base/limits/node.ts";
import { TASK_LIMITS } from "../../runtime/base/limits/tasks.ts";
import { scripted } from "../support/guests.ts";
import { CUT, nested, refusal, refused, startProbe, text, times, tryLimits } from "./trials.ts";

const { maxPayloadBytes, maxNoteChars, maxNameChars, maxPerReceive, maxReceiveBytes } = TASK_LIMITS;
const node = await startProbe(
  [],
  await scripted("idle", "", 'capabilities = ["a2a"]\ntick_interval_secs = 3600'),
);
const { inTick, ask, project } = node;

const send = (fields, measure) => ask("a2a/tasks", { to: "idle", ...fields }, measure);
const plan = (n: number, limits?) =>
  ask(
    "plans",
    { agent: "idle", plan: { limits, steps: times(n, (index) => ({ id: `s${index}`, check: true })) } },
    async ({ id }) =>
      (await node.api(`a2a/tasks/${id}/wait`)).error ?? (await node.api(`plans/${id}`)).steps.length,
  );
/** The agent sends itself tasks, and counts what one call hands back before it clears the rest. */
const receive = (count: string, input: string) =>
  inTick(`times(${count}, () => ctx.a2aSend("probe", ${input})); const first = ctx.a2aReceive();
    while (ctx.a2aReceive().length); first.length`);

tryLimits(
  {
    "an agent's input": refused(
      maxPayloadBytes,
      inTick('ctx.a2aTask(ctx.a2aSend("idle", text(n - 2))).input.length + 2'),
      "Pass a file",
    ),
    "a command's input": [
      maxPayloadBytes,
      (n) =>
        project.command(["task", "send", "idle", "-"], ({ input }) => input.length + 2, {
          input: text(n - 2),
        }),
      refusal(maxPayloadBytes, "Pass a file"),
      2 * CONTROL_LIMITS.maxRequestChars,
    ],
    "an output": refused(
      maxPayloadBytes,
      async (n) => {
        const output = await inTick("text(n - 2)")(n);
        return output.startsWith("x") ? output.length + 2 : /limit_exceeded.*/s.exec(output)[0];
      },
      "Pass a file",
    ),
    "nesting in an input": refused(
      COMMON_LIMITS.maxJsonDepth,
      (n) => send({ input: JSON.parse(nested(n)) }, ({ input }) => JSON.stringify(input).length / 2),
      "Flatten",
    ),
    "a key": refused(maxNameChars, (n) => send({ key: text(n) }, ({ key }) => key.length), "Shorten"),
    "a sender": refused(maxNameChars, (n) => send({ from: text(n) }, ({ from }) => from.length), "Shorten"),
    "a timeout": refused(
      TASK_LIMITS.maxTimeoutMs / 1000,
      (n) =>
        send({ timeout_secs: n }, (task) => (Date.parse(task.deadline) - Date.parse(task.created_at)) / 1000),
      "Lower",
      "invalid_argument",
    ),
    "an error": [maxNoteChars, async (n) => (await inTick("ctx.a2aFail(id, text(n - 13))")(n)).length, CUT],
    "a progress message": [
      maxNoteChars,
      async (n) =>
        (await node.api(`a2a/tasks/${await inTick("ctx.a2aProgress(id, text(n)); id")(n)}`)).progress.length,
      CUT,
    ],
    feedback: refused(
      maxNoteChars,
      async (n) =>
        ask(`a2a/tasks/${await node.run("id")}/retry`, { feedback: text(n) }, (task) => task.feedback.length),
      "Shorten",
    ),
    "tasks in one call": [maxPerReceive, receive("n", "0"), CUT],
    "inputs in one call": [
      maxReceiveBytes,
      async (n) =>
        (await receive(`n / ${maxPayloadBytes}`, `text(${maxPayloadBytes - 2})`)(n)) * maxPayloadBytes,
      CUT,
    ],
    "tasks in a batch": refused(
      TASK_LIMITS.maxBatchTasks,
      (n) => {
        const tasks = times(n, (at) => ({
          name: `t${at}`,
          agent: "idle",
          depends_on: at ? [`t${at - 1}`] : [],
        }));
        return ask("a2a/batches", { tasks: tasks.reverse() }, (queued) => queued.length);
      },
      "Use fewer",
    ),
    "a batch file": refused(
      TASK_LIMITS.maxBatchFileBytes,
      (n) => {
        project.write("batch.toml", '\n[[tasks]]\nname = "a"\nagent = "idle"'.padStart(n, "#"));
        return project.command(["task", "batch", "batch.toml", "--no-wait"], ({ tasks }) => tasks.length * n);
      },
      "smaller",
    ),
    "the usual steps of a plan": refused(DOOR_LIMITS.usualSteps, plan, "max_steps", "\\w+"),
    "the steps of any plan": refused(
      DOOR_LIMITS.maxSteps,
      (n) => plan(n, { max_steps: DOOR_LIMITS.maxSteps }),
      "Use fewer",
    ),
  },
  node,
);

it("ends a page of tasks early, and loses none between pages", async () => {
  const fitting = TASK_LIMITS.maxPageBytes / maxPayloadBytes;
  for (let sent = 0; sent < 2 * fitting; sent++)
    await send({ from: "bulk", input: text(maxPayloadBytes - 2) }, String);
  const first = await node.api("a2a/tasks?from=bulk&since=0");
  const second = await node.api(`a2a/tasks?from=bulk&since=${first.at(-1).seq}`);
  expect([first.length, second.length]).toEqual([fitting, fitting]);
  expect((await project.json(["task", "list", "-n", String(2 * fitting)])).map(({ id }) => id)).toEqual(
    [...first, ...second].map(({ id }) => id),
  );
});
