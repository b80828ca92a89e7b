import { readPrompt } from "../../runtime/services/inference/scoring/features.ts";
import { INFERENCE_LIMITS } from "../../runtime/base/limits/inference.ts";
import { SCHEMA_LIMITS } from "../../runtime/base/limits/schemas.ts";
import { onCleanUp } from "../support/project.ts";
import { startOpenAi } from "../support/vendors/openai.ts";
import { refused, startProbe, text, times, tryLimits } from "./trials.ts";

const { maxTools, maxAnswerChars } = INFERENCE_LIMITS;
const model = await startOpenAi(({ prompt, body }) => {
  const [order, n] = prompt.split(" ");
  if (order === "say") return { text: [...times(64, () => text(n / 64)), text(n % 64)] };
  if (order === "call") return { toolCalls: times(Number(n), () => ({ name: "t0", arguments: {} })) };
  if (order === "messages" || order === "tools") return String(body[order].length);
  return order === "schema"
    ? String(JSON.stringify(body.response_format.json_schema.schema).length)
    : String(prompt.length);
});
onCleanUp(model.close);

const node = await startProbe(
  ["inference"],
  `[router]\ncircuit_breaker_threshold = 100\n[[router.routes]]\nname = "local"\nprovider = "openai"\nmodel = "m"
  embedding_model = "e"\nlocal = true\ncontext_tokens = 10000000\nbase_url = "${model.url}"`,
);
const inTick = (script: string) =>
  node.inTick(
    `const tools = (n) => times(n, (i) => ({ name: "t" + i, parameters: { type: "object" } })); ${script}`,
  );

tryLimits(
  {
    "a request": refused(INFERENCE_LIMITS.maxRequestBytes, inTick("Number(ctx.infer(text(n)))"), "Split"),
    "the values of a request": refused(
      INFERENCE_LIMITS.maxJsonValues,
      inTick(`const call = { id: "c", name: "t", arguments: { a: times(n - 10, () => 0) } };
        ctx.complete({ messages: [{ role: "assistant", tool_calls: [call] }] }) && n`),
      "Split",
    ),
    images: refused(
      INFERENCE_LIMITS.maxImages,
      inTick(
        'ctx.complete({ messages: [{ role: "user", content: times(n, () => ({ type: "image", data: "R0lGODlh" })) }] }) && n',
      ),
      "Split",
    ),
    messages: refused(
      INFERENCE_LIMITS.maxMessages,
      inTick(
        'Number(ctx.complete({ messages: times(n, () => ({ role: "user", content: "messages" })) }).text)',
      ),
      "",
      "(invalid_argument|limit_exceeded)",
    ),
    "tools that are offered": refused(
      maxTools,
      inTick('Number(ctx.complete({ prompt: "tools", tools: tools(n) }).text)'),
      "",
      "(invalid_argument|limit_exceeded)",
    ),
    "texts to embed": refused(
      INFERENCE_LIMITS.maxEmbeddingTexts,
      inTick("ctx.embed(times(n, String)).vectors.length"),
      "",
      "(invalid_argument|limit_exceeded)",
    ),
    "a schema": refused(
      SCHEMA_LIMITS.maxSchemaBytes,
      inTick('ctx.complete({ prompt: "schema", schema: { title: text(n - 12) } }).json'),
      "",
    ),
    "an answer": refused(maxAnswerChars, inTick('ctx.infer("say " + n).length'), "", "invalid_output"),
    "tool calls in an answer": refused(
      maxTools,
      inTick('ctx.complete({ prompt: "call " + n, tools: tools(1) }).tool_calls.length'),
      "",
      "invalid_output",
    ),
    "the start of a prompt to score": [
      INFERENCE_LIMITS.maxScoredChars,
      (n) => (readPrompt("a".padStart(n)).words.size > 0 ? n : "its last word is not scored"),
      /not scored/,
    ],
    "decisions that are listed": refused(
      INFERENCE_LIMITS.maxDecisions,
      (n) => node.ask(`routing?limit=${n}`, undefined, ({ decisions }) => decisions.length > 0 && n),
      "",
      "invalid_argument",
    ),
  },
  node,
);
