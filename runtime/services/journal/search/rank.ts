import { JOURNAL_LIMITS } from "../../../base/limits/journal.ts";
import type { IndexReader, Match } from "./index-reader.ts";
import type { SearchQuery } from "./query.ts";
import { phrasesOf } from "./words.ts";

/** The usual constant of reciprocal rank fusion. */
const FUSION_OFFSET = 60;

const best = (matches: Match[], limit: number): Match[] =>
  matches.sort((one, other) => other.score - one.score || other.id - one.id).slice(0, limit);

function distinct(matches: Match[]): Match[] {
  const seen = new Set<number>();
  return matches.filter(({ id }) => !seen.has(id) && seen.add(id));
}

/** One search. Without `meaning` it is by keyword alone. */
export interface Ranking {
  query: SearchQuery;
  meaning?: { topics: string[]; vector: number[]; withKeywords: boolean };
}

export function rank(index: IndexReader, { query, meaning }: Ranking): Match[] {
  if (!meaning) return byKeyword(index, query);
  const { topics, vector, withKeywords } = meaning;
  if (!withKeywords) return byVector(index, topics, vector, query);
  const wide = { ...query, limit: JOURNAL_LIMITS.maxResults };
  return fuse([byVector(index, topics, vector, wide), byKeyword(index, wide)], query.limit);
}

/** Entries with all the words score from 0.5 to 1, and those with some of them below that. */
function byKeyword(index: IndexReader, { topic, query, keyword, limit }: SearchQuery): Match[] {
  const wanted = phrasesOf(query);
  const required = phrasesOf(keyword ?? "");
  if (keyword !== undefined && required.length === 0) return [];
  const any = wanted.length > 0 ? [`(${wanted.join(" OR ")})`] : [];
  const tiers = [[...required, ...wanted], ...(wanted.length > 1 ? [[...required, ...any]] : []), required];
  let found: Match[] = [];
  tiers.forEach((phrases, tier) => {
    if (found.length >= limit) return;
    const matches = index.matching(topic, phrases, "AND", limit);
    const top = matches[0]?.score || 1;
    found = distinct([
      ...found,
      ...matches.map(({ id, score }) => ({ id, score: (1 + score / top) / 2 ** (tier + 1) })),
    ]);
  });
  return found.slice(0, limit);
}

function byVector(index: IndexReader, topics: string[], vector: number[], query: SearchQuery): Match[] {
  const { topic, keyword, limit } = query;
  const among =
    keyword === undefined
      ? undefined
      : index.matching(topic, phrasesOf(keyword), "AND", JOURNAL_LIMITS.maxRankedMatches).map(({ id }) => id);
  return best(
    topics.flatMap((one) => index.nearest(one, vector, limit, among)),
    limit,
  );
}

/** Reciprocal rank fusion, scaled so that the first of every ranking scores 1. */
function fuse(rankings: Match[][], limit: number): Match[] {
  const scores = new Map<number, number>();
  for (const ranking of rankings) {
    ranking.forEach(({ id }, place) => {
      scores.set(id, (scores.get(id) ?? 0) + FUSION_OFFSET / (FUSION_OFFSET + place) / rankings.length);
    });
  }
  return best(
    [...scores].map(([id, score]) => ({ id, score })),
    limit,
  );
}
