import { AkshiError } from "../../../base/common/errors.ts";
import { FEATURE_NAMES, type FeatureName, type RouteProfile } from "../../../base/config/route-profile.ts";
import { DEFAULT_THRESHOLD } from "../../../base/config/sections/router.ts";
import { gainOf, groupBy, meanOf, type Labels } from "./evaluate.ts";
import type { Reading } from "./features.ts";
import { bucketOf, logitOf, scoreOf, wordValue } from "./score.ts";

export type Example = Labels & { reading: Reading };

export interface Training {
  /** Whether to add hashed words, which makes it schema 3. */
  words: boolean;
  /** The share of the examples that should reach the default threshold. */
  cloudShare: number;
}

export const DEFAULT_CLOUD_SHARE = 0.25;
const THRESHOLD_LOGIT = Math.log(DEFAULT_THRESHOLD / (1 - DEFAULT_THRESHOLD));
/** A prime, so that every bit of a hash counts. */
const WORD_BUCKETS = 65_521;
const FEATURE_PENALTY = 20;
const WORD_PENALTY = 160;
/** Code and tool use are rare in labelled prompts, so they keep a small push until many rows say otherwise. */
const PRIORS: Partial<Record<FeatureName, number>> = { code_marker: 0.05, tool_hint: 0.05 };
const PRIOR_PENALTY = 200;

/** One input of the regression: its nonzero values, the rows that they are in, and its weight so far. */
interface Column {
  rows: number[];
  values: number[];
  penalty: number;
  prior: number;
  weight: number;
}

/**
 * Fits the gain from the strong model (-1, 0 or 1) by ridge regression: the seven features first, and
 * then words on what those leave unexplained, so that words cannot undo them. Deterministic.
 */
export function train(examples: readonly Example[], { words, cloudShare }: Training): RouteProfile {
  if (!teaches(examples)) {
    throw new AkshiError(
      "invalid_argument",
      "there is nothing to learn: add rows where only the strong model is right, and rows where the weak one is enough",
    );
  }
  const sources = groupBy(examples, (example) => example.source);
  // Each source is measured against its own mean, and a small one is not drowned by a large one.
  const centred = (valueOf: (example: Example) => number): number[] => {
    const means = new Map([...sources].map(([source, group]) => [source, meanOf(group, valueOf)]));
    return examples.map((example) => valueOf(example) - (means.get(example.source) ?? 0));
  };
  const sizes = examples.map(({ source }) => (sources.get(source)?.length ?? 1) ** -0.5);
  const meanSize = meanOf(sizes, (size) => size);
  const residuals = Float64Array.from(centred(gainOf));

  const rows = examples.map((_, row) => row);
  const features = FEATURE_NAMES.map((name) => ({
    name,
    rows,
    values: centred(({ reading }) => reading.features[name]),
    penalty: name in PRIORS ? PRIOR_PENALTY : FEATURE_PENALTY,
    prior: PRIORS[name] ?? 0,
    weight: 0,
  }));
  descend(
    features,
    residuals,
    Float64Array.from(sizes, (size) => size / meanSize),
    100,
  );
  const buckets = words ? wordColumns(examples) : [];
  descend(buckets, residuals, new Float64Array(examples.length).fill(1), 12);

  const scaled = (scale: number): RouteProfile => ({
    schema_version: words ? 3 : 2,
    bias: 0,
    weights: Object.fromEntries(features.map(({ name, weight }) => [name, round(weight * scale)])),
    ...(words && { word_weights: buckets.map(({ weight }) => round(weight * scale)) }),
  });
  const logits = (profile: RouteProfile): number[] =>
    examples.map(({ reading }) => logitOf(profile, reading));
  const raw = logits(scaled(100));
  const mean = meanOf(raw, (logit) => logit);
  const spread = Math.sqrt(meanOf(raw, (logit) => (logit - mean) ** 2));
  const profile = scaled(100 / Math.max(spread, 0.1));
  const ranked = logits(profile).sort((a, b) => b - a);
  const cut = ranked[Math.min(ranked.length - 1, Math.floor(ranked.length * cloudShare))] ?? 0;
  // The first example that should stay local lands just below the threshold, and so do its equals.
  return { ...profile, bias: round(THRESHOLD_LOGIT - cut - 0.001) };
}

function wordColumns(examples: readonly Example[]): Column[] {
  const columns = Array.from({ length: WORD_BUCKETS }, (): Column => {
    return { rows: [], values: [], penalty: 0, prior: 0, weight: 0 };
  });
  examples.forEach(({ reading }, row) => {
    const value = wordValue(reading);
    for (const word of reading.words) {
      const { rows, values } = columns[bucketOf(word, WORD_BUCKETS)] as Column;
      if (rows.at(-1) === row) values.push((values.pop() ?? 0) + value);
      else {
        rows.push(row);
        values.push(value);
      }
    }
  });
  // A word that is everywhere says little, so it is held back most. One that is seen once says nothing.
  for (const column of columns) {
    if (column.rows.length < 2) column.rows = [];
    column.penalty = WORD_PENALTY / Math.log((examples.length + 2) / (column.rows.length + 1)) ** 2;
  }
  return columns;
}

/** Coordinate descent: sets each weight in turn to its best value given the others. */
function descend(columns: Column[], residuals: Float64Array, importance: Float64Array, sweeps: number): void {
  for (let sweep = 0; sweep < sweeps; sweep++) {
    for (const column of columns) {
      const { rows, values, penalty } = column;
      let slope = penalty * (column.prior - column.weight);
      let curvature = penalty;
      for (let entry = 0; entry < rows.length; entry++) {
        const row = rows[entry] as number;
        const value = values[entry] as number;
        slope += (importance[row] as number) * value * (residuals[row] as number);
        curvature += (importance[row] as number) * value * value;
      }
      const change = slope / curvature;
      column.weight += change;
      for (let entry = 0; entry < rows.length; entry++) {
        (residuals[rows[entry] as number] as number) -= change * (values[entry] as number);
      }
    }
  }
}

function round(weight: number): number {
  return Math.round(weight * 1e4) / 1e4;
}

function teaches(examples: readonly Example[]): boolean {
  return new Set(examples.map(gainOf)).size > 1;
}

/** Scores each example with a profile that was trained without it. Null if there are too few to leave any out. */
export function crossValidate(examples: readonly Example[], training: Training, folds = 5): number[] | null {
  // Dealing rows out in turn spreads every source and subject over the folds, however the file is sorted.
  const parts = Array.from({ length: folds }, (_, fold) => examples.filter((_, row) => row % folds !== fold));
  if (!parts.every(teaches)) return null;
  const profiles = parts.map((part) => train(part, training));
  return examples.map(({ reading }, row) => scoreOf(profiles[row % folds] as RouteProfile, reading));
}
