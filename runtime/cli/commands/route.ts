import { resolve } from "node:path";
import { InvalidArgumentError, type Command } from "commander";
import { optionalConfig } from "../../base/command/optional-config.ts";
import { action, positiveInteger, type Globals } from "../../base/command/options.ts";
import { note, print, printResult, table } from "../../base/command/output.ts";
import { withNode } from "../../base/command/reach.ts";
import { writeAtomically } from "../../base/common/atomic.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { didYouMean, plural } from "../../base/common/strings.ts";
import { FEATURE_NAMES, readRouteProfile, type RouteProfile } from "../../base/config/route-profile.ts";
import type { Config } from "../../base/config/schema.ts";
import { DEFAULT_THRESHOLD } from "../../base/config/sections/router.ts";
import {
  chooseRoutes,
  thresholdFor,
  usableRoutes,
  type RoutedAgent,
} from "../../services/inference/choose.ts";
import { evaluate, type Evaluation } from "../../services/inference/scoring/evaluate.ts";
import { readPrompt } from "../../services/inference/scoring/features.ts";
import { profileOf } from "../../services/inference/scoring/profiles.ts";
import { readExamples, readPrompts } from "../../services/inference/scoring/rows.ts";
import { scoreOf, wordLogit } from "../../services/inference/scoring/score.ts";
import {
  crossValidate,
  DEFAULT_CLOUD_SHARE,
  train,
  type Example,
} from "../../services/inference/scoring/train.ts";

interface Options extends Globals {
  routeProfile?: string;
}

export function register(program: Command): void {
  const route = program.command("route").description("Explain, measure and train the router");
  const scoring = (usage: string, description: string): Command =>
    route
      .command(usage)
      .description(description)
      .option("--route-profile <file>", "use this profile, not the configured one");
  scoring("explain <prompt>", "Show a prompt's score and where it would go; sends nothing")
    .option("--agent <name>", "apply this agent's route profile and limits")
    .action(action(explain));
  scoring("score <file>", "Print {id, score} for each {id, prompt} line of a file").action(action(score));
  scoring("eval <file>", "Measure cost against quality on {source, prompt, weak_ok, strong_ok} lines").action(
    action(evaluateFile),
  );
  scoring("train <file>", "Fit a profile to such lines, and compare it with the present one")
    .requiredOption("-o, --output <file>", "where to write the profile")
    .option("--no-words", "use only the seven features (schema 2)")
    .option(
      "--cloud-share <share>",
      "the share of these prompts that should reach 0.55",
      share,
      DEFAULT_CLOUD_SHARE,
    )
    .action(action(trainFile));
  route
    .command("decisions")
    .description("List recent routing decisions, newest first")
    .option("--agent <name>", "only this agent's")
    .option("-n, --limit <count>", "how many", positiveInteger, 20)
    .action(action(decisions));
}

function share(text: string): number {
  if (!(Number(text) > 0 && Number(text) < 1)) throw new InvalidArgumentError("It must be between 0 and 1.");
  return Number(text);
}

const fixed = (value: number | null | undefined): string | undefined => value?.toFixed(3);
const percent = (value: number): string => `${(value * 100).toFixed(1)}%`;

function settings(options: Options): { config?: Config; profile: RouteProfile; threshold: number } {
  const config = optionalConfig(options);
  const configured = profileOf(config?.router ?? { profile: "default" });
  const profile = options.routeProfile === undefined ? configured : readRouteProfile(options.routeProfile);
  return { config, profile, threshold: config?.router.threshold ?? DEFAULT_THRESHOLD };
}

/** With no name, an agent that has no preferences and may spend. */
function agentNamed(config: Config | undefined, name: string | undefined): RoutedAgent {
  const routing = { localOnly: false, prefer: null, fallback: null, maxLatencyMs: null, qualityShare: null };
  if (name === undefined) return { name: "", routing, spend: config?.economics.policy ?? null };
  const agents = config?.agents ?? [];
  const agent = agents.find((one) => one.name === name);
  if (agent) return agent;
  throw new AkshiError(
    "not_found",
    `there is no agent "${name}".${didYouMean(
      name,
      agents.map((one) => one.name),
    )}`,
  );
}

function explain(options: Options & { agent?: string }, prompt: string): void {
  const { config, profile, threshold: plain } = settings(options);
  const agent = agentNamed(config, options.agent);
  const reading = readPrompt(prompt);
  const score = scoreOf(profile, reading);
  const threshold = config ? thresholdFor(config.router, agent.routing) : plain;
  const usable = config ? usableRoutes(config.router, agent) : [];
  const choice = config && usable.length > 0 ? chooseRoutes(config.router, agent, score) : undefined;
  const routes = choice?.routes.filter((route) => usable.includes(route)).map(({ name }) => name) ?? [];
  const reason =
    choice?.reason ??
    `no route can be used; by its score the prompt is for a ${score >= threshold ? "cloud" : "local"} one`;
  const parts = FEATURE_NAMES.map(
    (name) => [name, reading.features[name] * (profile.weights[name] ?? 0)] as const,
  );
  const contributions = {
    ...Object.fromEntries(parts),
    words: wordLogit(profile, reading),
    bias: profile.bias,
  };
  const rows = [
    ...parts.map(([name, part]) => [
      name,
      fixed(reading.features[name]),
      fixed(profile.weights[name]),
      fixed(part),
    ]),
    ...(profile.word_weights ? [["words", null, null, fixed(contributions.words)]] : []),
    ["bias", null, null, fixed(profile.bias)],
  ];
  const { features } = reading;
  printResult(
    options,
    { score, threshold, route: routes[0] ?? null, routes, reason, features, contributions },
    () =>
      [
        table(["FEATURE", "VALUE", "WEIGHT", "LOG-ODDS"], rows),
        `\nScore: ${fixed(score)} (threshold ${fixed(threshold)})`,
        `Route: ${routes.join(", then ") || "none"} (${reason})`,
      ].join("\n"),
  );
}

function score(options: Options, file: string): void {
  const { profile } = settings(options);
  const lines = readPrompts(file).map(({ id, prompt }) =>
    JSON.stringify({ id, score: scoreOf(profile, readPrompt(prompt)) }),
  );
  if (lines.length > 0) print(lines.join("\n"));
}

function evaluateProfile(examples: Example[], profile: RouteProfile, threshold: number): Evaluation[] {
  return evaluate(
    examples.map((example) => ({ ...example, score: scoreOf(profile, example.reading) })),
    threshold,
  );
}

function evaluateFile(options: Options, file: string): void {
  const { profile, threshold } = settings(options);
  const sources = evaluateProfile(readExamples(file), profile, threshold);
  const summary = sources.map(({ source, rows, apgr, at_threshold: at }) => [
    source,
    rows,
    fixed(apgr),
    percent(at.strong_share),
    percent(at.accuracy),
  ]);
  const curves = sources.map(({ source, curve }) => [
    source,
    ...curve.map(({ accuracy }) => percent(accuracy)),
  ]);
  printResult(options, { threshold, sources }, () =>
    [
      table(["SOURCE", "ROWS", "APGR", `SENT AT ${threshold}`, "ACCURACY THEN"], summary),
      "Accuracy, by the share of prompts sent to the strong model:",
      table(["SOURCE", ...Array.from({ length: 11 }, (_, tenth) => `${tenth * 10}%`)], curves),
    ].join("\n\n"),
  );
}

function trainFile(
  options: Options & { output: string; words: boolean; cloudShare: number },
  file: string,
): void {
  if (resolve(options.output) === resolve(file)) {
    throw new AkshiError(
      "invalid_argument",
      "the profile would replace the training rows. Give -o another file",
    );
  }
  const { profile: present, threshold } = settings(options);
  const examples = readExamples(file);
  note(`Training on ${plural(examples.length, "row")}…`);
  const profile = train(examples, options);
  writeAtomically(options.output, `${JSON.stringify(profile)}\n`);
  note("Cross-validating…");
  const scores = crossValidate(examples, options);
  const held =
    scores &&
    evaluate(
      examples.map((example, row) => ({ ...example, score: scores[row] ?? 0 })),
      threshold,
    );
  const sources = evaluateProfile(examples, present, threshold).map(({ source, rows, apgr }, index) => ({
    source,
    rows,
    present_apgr: apgr,
    cross_validated_apgr: held?.[index]?.apgr ?? null,
  }));
  const rows = sources.map((one) => [
    one.source,
    one.rows,
    fixed(one.present_apgr),
    fixed(one.cross_validated_apgr),
  ]);
  printResult(options, { output: options.output, schema_version: profile.schema_version, sources }, () =>
    [
      table(["SOURCE", "ROWS", "PRESENT APGR", "NEW APGR (CROSS-VALIDATED)"], rows),
      `To use it, set under [router]: profile_path = ${JSON.stringify(options.output)}`,
    ].join("\n\n"),
  );
}

async function decisions(options: Globals & { agent?: string; limit: number }): Promise<void> {
  const { agent, limit } = options;
  const { decisions } = await withNode(options, (node) => node.call("routing.read", { agent, limit }));
  const rows = decisions.map(({ timestamp, agent, route, score, reason, attempts }) => {
    const failures = attempts.flatMap(({ route, error }) => (error ? `${route}: ${error.detail}` : []));
    return [timestamp, agent, route, fixed(score), [reason, ...new Set(failures)].join("; ")];
  });
  printResult(options, { decisions }, () =>
    rows.length > 0
      ? table(["TIME", "AGENT", "ROUTE", "SCORE", "WHY"], rows)
      : "No prompt has been routed yet.",
  );
}
