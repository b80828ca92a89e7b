import { existsSync } from "node:fs";
import { sha256Hex } from "../runtime/base/common/hash.ts";
import type { RouteProfile } from "../runtime/base/config/route-profile.ts";
import { DEFAULT_THRESHOLD } from "../runtime/base/config/sections/router.ts";
import { evaluate } from "../runtime/services/inference/scoring/evaluate.ts";
import { readPrompt } from "../runtime/services/inference/scoring/features.ts";
import { profileOf } from "../runtime/services/inference/scoring/profiles.ts";
import { readExamples } from "../runtime/services/inference/scoring/rows.ts";
import { scoreOf } from "../runtime/services/inference/scoring/score.ts";
import { crossValidate, DEFAULT_CLOUD_SHARE, train } from "../runtime/services/inference/scoring/train.ts";
import { interleave, report, summarise, timeMs } from "./measure.ts";

const DATA = "../shared/data/routing/train.jsonl";
const SHUFFLES = 3;
const CALLS = 200;
const TARGETS = [
  { name: "seven features", words: false, mmlu: 0.56, gsm8k: 0.58 },
  { name: "with hashed words", words: true, mmlu: 0.65, gsm8k: 0.58 },
];

async function timeScoring(name: string, profile: RouteProfile): Promise<void> {
  // Words that do not repeat are the slow case, as each one is new to the set.
  const prompt = Array.from({ length: 600 }, (_, word) =>
    sha256Hex(String(word)).replace(/\d/g, "").slice(0, 6),
  )
    .join(" ")
    .slice(0, 4096);
  const scoreMany = (): unknown => Array.from({ length: CALLS }, () => scoreOf(profile, readPrompt(prompt)));
  const { ms } = await interleave(9, { ms: async () => (await timeMs(scoreMany)) / CALLS });
  report(`scoring a 4 KB prompt, ${name}`, ms, "ms", { atMost: 1 });
}

await timeScoring("default profile", profileOf({ profile: "default" }));

if (existsSync(DATA)) {
  const examples = readExamples(DATA);
  await timeScoring("trained profile", train(examples, { words: true, cloudShare: DEFAULT_CLOUD_SHARE }));
  for (const target of TARGETS) {
    const runs = Array.from({ length: SHUFFLES }, (_, seed) => {
      const shuffled = examples
        .map((example, row) => ({ example, key: sha256Hex(`${seed}/${row}`) }))
        .sort((a, b) => (a.key < b.key ? -1 : 1))
        .map(({ example }) => example);
      const scores = crossValidate(shuffled, { words: target.words, cloudShare: DEFAULT_CLOUD_SHARE });
      return evaluate(
        shuffled.map((example, row) => ({ ...example, score: scores?.[row] ?? NaN })),
        DEFAULT_THRESHOLD,
      );
    }).flat();
    for (const source of ["mmlu", "gsm8k"] as const) {
      const apgrs = runs.filter((run) => run.source === source).map((run) => run.apgr ?? NaN);
      report(`${source}, ${target.name}`, summarise(apgrs), "APGR", { atLeast: target[source] });
    }
  }
} else {
  console.log(`  APGR was not measured: ${DATA} is absent.`);
}
