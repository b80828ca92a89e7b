/** Runs on its own thread: texts in, mean-pooled vectors out. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { parentPort, workerData } from "node:worker_threads";
import { Tokenizer } from "@huggingface/tokenizers";

/** What is used of onnxruntime-web, which is installed with the model and not with Akshi. */
interface Onnx {
  env: { wasm: { numThreads: number } };
  Tensor: new (type: "int64", data: BigInt64Array, dimensions: number[]) => object;
  InferenceSession: {
    create(model: Uint8Array): Promise<{
      run(inputs: Record<string, object>): Promise<{ last_hidden_state: { data: Float32Array } }>;
    }>;
  };
}

/** The length that the model was trained to. */
const MAX_TOKENS = 256;

const folder = workerData as string;
const read = (name: string): Buffer => readFileSync(join(folder, name));
const onnx = createRequire(join(folder, "package.json"))("onnxruntime-web") as Onnx;
onnx.env.wasm.numThreads = 1;
const session = await onnx.InferenceSession.create(read("model_quantized.onnx"));
const tokenizer = new Tokenizer(
  JSON.parse(read("tokenizer.json").toString()) as object,
  JSON.parse(read("tokenizer_config.json").toString()) as object,
);

async function embed(text: string): Promise<number[]> {
  const all: number[] = tokenizer.encode(text).ids;
  const ids = all.length > MAX_TOKENS ? [...all.slice(0, MAX_TOKENS - 1), ...all.slice(-1)] : all;
  const tensor = (values: number[]): object =>
    new onnx.Tensor("int64", BigInt64Array.from(values, BigInt), [1, ids.length]);
  const { data } = (
    await session.run({
      input_ids: tensor(ids),
      attention_mask: tensor(ids.map(() => 1)),
      token_type_ids: tensor(ids.map(() => 0)),
    })
  ).last_hidden_state;
  const size = data.length / ids.length;
  const mean = new Array<number>(size).fill(0);
  data.forEach((value, at) => (mean[at % size] = (mean[at % size] ?? 0) + value / ids.length));
  return mean;
}

parentPort?.on("message", async (texts: string[]) => {
  const vectors: number[][] = [];
  for (const text of texts) vectors.push(await embed(text));
  parentPort?.postMessage(vectors);
});
