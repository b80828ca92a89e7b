import { FEATURE_NAMES, type RouteProfile } from "../../../base/config/route-profile.ts";
import type { Reading } from "./features.ts";

/** What each distinct word counts for, so that a long prompt's words weigh no more than a short one's. */
export function wordValue({ words }: Reading): number {
  return 1 / Math.sqrt(Math.max(1, words.size));
}

export function bucketOf(word: number, buckets: number): number {
  return word % buckets;
}

/** The part of the log-odds that comes from hashed words. 0 before schema 3. */
export function wordLogit({ word_weights: weights }: RouteProfile, reading: Reading): number {
  if (!weights) return 0;
  let sum = 0;
  for (const word of reading.words) sum += weights[bucketOf(word, weights.length)] ?? 0;
  return sum * wordValue(reading);
}

export function logitOf(profile: RouteProfile, reading: Reading): number {
  let logit = profile.bias + wordLogit(profile, reading);
  for (const name of FEATURE_NAMES) logit += (profile.weights[name] ?? 0) * reading.features[name];
  return logit;
}

/** From 0 to 1: how much the prompt stands to gain from the stronger model. */
export function scoreOf(profile: RouteProfile, reading: Reading): number {
  return 1 / (1 + Math.exp(-logitOf(profile, reading)));
}
