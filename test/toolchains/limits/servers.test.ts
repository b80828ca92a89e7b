/** What a model server or a registry may send, and what may be published. */
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { INFERENCE_LIMITS } from "../../../runtime/base/limits/inference.ts";
import { JOURNAL_LIMITS } from "../../../runtime/base/limits/journal.ts";
import { PACKAGE_LIMITS } from "../../../runtime/base/limits/packages.ts";
import { SANDBOX_LIMITS } from "../../../runtime/base/limits/sandbox.ts";
import { CUT, refused, startProbe, text, tryLimits } from "../../limits/trials.ts";
import { component, wat } from "../../support/guests.ts";
import { TOKEN, until } from "../../support/project.ts";
import { httpServer } from "../../support/server.ts";

const ANSWER = `data: ${JSON.stringify({ choices: [{ index: 0, delta: { content: "ok" }, finish_reason: "stop" }] })}\n\ndata: [DONE]\n\n`;
const COMMENT = `:${text(1021)}\n\n`;

/** It makes its answers as large as the prompt, or the first part of the path, says; or asks once for a wait. */
const server = await httpServer(({ url, body }, response) => {
  if (url.includes("registry")) return void response.end("[]".padStart(Number(url.split("/")[1])));
  const { input, messages } = JSON.parse(body);
  if (input)
    return void response.end(
      JSON.stringify({ data: input.map((_text, index) => ({ index, embedding: [1, 2] })) }),
    );
  const [, wait] = /^wait (\d+)$/.exec(messages.at(-1).content) ?? [];
  if (wait && server.requests.filter((one) => one.body === body).length === 1)
    return void response.writeHead(429, { "retry-after": wait / 1000 }).end("{}");
  const padding = Math.max(0, (Number(messages.at(-1).content) || 0) - ANSWER.length);
  response.writeHead(200, { "content-type": "text/event-stream" });
  response.end(COMMENT.repeat(Math.floor(padding / COMMENT.length)).padEnd(padding, "\n") + ANSWER);
});
const node = await startProbe(
  ["inference", "journal"],
  `[[router.routes]]\nname = "local"\nprovider = "openai"\nmodel = "m"\nembedding_model = "e"\nlocal = true\nbase_url = "${server.url}"`,
);
const { inTick, project } = node;

async function publish(fields: Record<string, string | Blob>, measure) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.set(name, value);
  const headers = { authorization: `Bearer ${TOKEN}` };
  const response = await fetch(`${node.url}/api/v1/registry/packages`, { method: "POST", headers, body });
  const { error, detail } = await response.json();
  return error ? `${error}: ${detail}` : measure();
}
const small = readFileSync(await wat(component({})));

tryLimits(
  {
    "a model's response": refused(
      INFERENCE_LIMITS.maxResponseBytes,
      inTick('ctx.infer(String(n)) === "ok" && n'),
      "",
      "inference_unavailable",
    ),
    "a `Retry-After`": [
      INFERENCE_LIMITS.maxRetryWaitMs,
      inTick('ctx.infer("wait " + n) === "ok" && n'),
      /^inference_unavailable: .*429/,
    ],
    "the start of an entry to embed": [
      JOURNAL_LIMITS.maxEmbeddedChars,
      async (n) => {
        await inTick('ctx.journalAppend((n + " ").padEnd(n, "x")); ctx.journalSearch("x").length')(n);
        const embedded = () => server.requests.flatMap(({ body }) => JSON.parse(body).input ?? []);
        return (await until(() => embedded().find((one) => one.startsWith(`${n} `)))).length;
      },
      CUT,
    ],
    "a registry's answer": refused(
      PACKAGE_LIMITS.maxDocumentBytes,
      (n) => project.command(["registry", "list", "--remote", `${server.url}/${n}`], () => n),
      "Check",
    ),
    "an uploaded component": refused(
      SANDBOX_LIMITS.maxModuleBytes,
      (n) =>
        publish(
          { id: "large", version: "1.0.0", wasm: new Blob([Buffer.concat([small], n)]) },
          async () =>
            (await (await node.request("registry/packages/large/1.0.0/wasm")).arrayBuffer()).byteLength,
        ),
      "Send less",
    ).concat(2 * SANDBOX_LIMITS.maxModuleBytes),
    "an uploaded manifest": refused(
      PACKAGE_LIMITS.maxDocumentBytes,
      async (n) => {
        const wasm = new Blob([small]);
        await publish({ id: "small", version: "1.0.0", wasm }, String);
        const manifest = JSON.stringify(await node.api("registry/packages/small/1.0.0")).padStart(n);
        // Only a manifest that was read whole can be told to be published already.
        const said = await publish({ manifest, wasm }, () => "conflict");
        return said.startsWith("conflict") ? n : said;
      },
      "Send less",
    ),
  },
  node,
);

it("keeps the latest routing decisions", async () => {
  const { maxDecisions } = INFERENCE_LIMITS;
  await node.run(`times(${2 * maxDecisions}, () => ctx.infer("0")).length`);
  expect((await node.api(`routing?limit=${maxDecisions}`)).decisions).toHaveLength(maxDecisions);
});
