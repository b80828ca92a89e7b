/** `model install` and its kin, for the one model that runs inside the node. */
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { optionalConfig } from "../../base/command/optional-config.ts";
import type { Globals } from "../../base/command/options.ts";
import { printResult, withProgress } from "../../base/command/output.ts";
import { dataFolder } from "../../base/command/reach.ts";
import { withScratchFolder } from "../../base/common/atomic.ts";
import { AkshiError, messageOf } from "../../base/common/errors.ts";
import { sha256Hex } from "../../base/common/hash.ts";
import { JOURNAL_LIMITS } from "../../base/limits/journal.ts";
import { Outbound } from "../../base/network/outbound.ts";
import { LOCAL_MODEL, LocalModel, modelFolder } from "../../services/journal/search/local-model.ts";

/** It is 145 MB, so only those who want the model get it. */
const RUNTIME = { "onnxruntime-web": "1.31.1" };
const FILES = {
  "onnx/model_quantized.onnx": "afdb6f1a0e45b715d0bb9b11772f032c399babd23bfc31fed1c170afc848bdb1",
  "tokenizer.json": "da0e79933b9ed51798a3ae27893d3c5fa4a201126cef75586296df9b4d2c62a0",
  "tokenizer_config.json": "9261e7d79b44c8195c1cada2b453e55b00aeb81e907a6664974b4d7776172ab3",
};
const placeOf = (folder: string, file: string): string => join(folder, file.replace("onnx/", ""));

export function isLocalModel({ route }: { route?: string }, name: string): boolean {
  return route === undefined && name.toLowerCase() === LOCAL_MODEL.toLowerCase();
}

async function download(network: Outbound, file: string): Promise<Buffer> {
  const url = `${process.env.HF_ENDPOINT ?? "https://huggingface.co"}/Xenova/${LOCAL_MODEL}/resolve/main/${file}`;
  try {
    const response = await network.fetch(url, { signal: AbortSignal.timeout(JOURNAL_LIMITS.maxInstallMs) });
    if (!response.ok) throw new Error(`status ${response.status}`);
    return Buffer.from(await response.arrayBuffer());
  } catch (error) {
    throw new AkshiError(
      "upstream_error",
      `cannot download ${url} (${messageOf(error)}). HF_ENDPOINT can name a mirror.`,
    );
  }
}

function checkFiles(folder: string): void {
  for (const [file, hash] of Object.entries(FILES))
    if (!existsSync(placeOf(folder, file)) || sha256Hex(readFileSync(placeOf(folder, file))) !== hash)
      throw new AkshiError(
        "verification_failed",
        `${file} of ${LOCAL_MODEL} is not the file that this release knows`,
      );
}

async function tryOut(folder: string): Promise<void> {
  const model = new LocalModel(folder);
  await withProgress(`Loading ${LOCAL_MODEL}`, model.embed(["OK"])).finally(() => model.close());
}

export async function installLocalModel(options: Globals): Promise<void> {
  const network = optionalConfig(options)?.network ?? new Outbound();
  const data = dataFolder(options);
  data.create();
  const target = modelFolder(data);
  await withScratchFolder(dirname(target), async (scratch) => {
    const folder = join(scratch, "model");
    mkdirSync(folder);
    for (const file of Object.keys(FILES))
      writeFileSync(
        placeOf(folder, file),
        await withProgress(`Downloading ${file}`, download(network, file)),
      );
    checkFiles(folder);
    writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, dependencies: RUNTIME }));
    const args = ["install", "--prefix", folder, "--ignore-scripts", "--no-audit", "--no-fund"];
    const npm = promisify(execFile)("npm", args, { timeout: JOURNAL_LIMITS.maxInstallMs });
    await withProgress("Installing onnxruntime-web", npm).catch((error: unknown) => {
      throw new AkshiError(
        "upstream_error",
        `npm could not install the model's runtime: ${messageOf(error)}`,
      );
    });
    await tryOut(folder);
    rmSync(target, { recursive: true, force: true });
    renameSync(folder, target);
  });
  printResult(
    options,
    { model: LOCAL_MODEL, installed: true },
    () => `Installed ${LOCAL_MODEL}. Journal search now uses it.`,
  );
}

function installedFolder(options: Globals): string {
  const folder = modelFolder(dataFolder(options));
  if (existsSync(folder)) return folder;
  throw new AkshiError(
    "not_found",
    `"${LOCAL_MODEL}" is not installed. Run \`akshi model install ${LOCAL_MODEL}\``,
  );
}

export async function verifyLocalModel(options: Globals & { digest?: string }): Promise<void> {
  const folder = installedFolder(options);
  const digest = FILES["onnx/model_quantized.onnx"];
  checkFiles(folder);
  if (!digest.startsWith(options.digest ?? ""))
    throw new AkshiError(
      "verification_failed",
      `"${LOCAL_MODEL}" has the digest ${digest}, not ${options.digest}`,
    );
  await tryOut(folder);
  printResult(
    options,
    { model: LOCAL_MODEL, digest, verified: true },
    () => `${LOCAL_MODEL} loads and answers.`,
  );
}

export function removeLocalModel(options: Globals): void {
  rmSync(installedFolder(options), { recursive: true });
  printResult(options, { model: LOCAL_MODEL, removed: true }, () => `Removed ${LOCAL_MODEL}.`);
}
