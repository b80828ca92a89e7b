/** Whether the weak and the strong model each answered a prompt well. */
export interface Labels {
  source: string;
  weakOk: boolean;
  strongOk: boolean;
}

export type Scored = Labels & { score: number };

export interface Evaluation {
  source: string;
  rows: number;
  weak_accuracy: number;
  strong_accuracy: number;
  /** Average performance gap recovered. Chance gives 0.5. Null when the strong model is no better. */
  apgr: number | null;
  /** Accuracy when the top 0%, 10%, ... 100% by score go to the strong model. */
  curve: { strong_share: number; accuracy: number }[];
  at_threshold: { strong_share: number; accuracy: number };
}

export function gainOf({ weakOk, strongOk }: Labels): number {
  return Number(strongOk) - Number(weakOk);
}

export function groupBy<T, Key>(items: readonly T[], keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export function meanOf<T>(items: readonly T[], valueOf: (item: T) => number): number {
  return items.reduce((sum, item) => sum + valueOf(item), 0) / items.length;
}

/** Cost against quality, for each source apart. */
export function evaluate(rows: readonly Scored[], threshold: number): Evaluation[] {
  return [...groupBy(rows, (row) => row.source)].map(([source, group]) => {
    const weak = meanOf(group, (row) => Number(row.weakOk));
    const strong = meanOf(group, (row) => Number(row.strongOk));
    // Rows with equal scores share their gain, so that the order of the file counts for nothing.
    const gains = [...groupBy(group, (row) => row.score)]
      .sort(([a], [b]) => b - a)
      .flatMap(([, tied]) => new Array<number>(tied.length).fill(meanOf(tied, gainOf)));
    const sending = (count: number): number =>
      weak +
      gains.reduce((sum, gain, rank) => sum + gain * Math.max(0, Math.min(1, count - rank)), 0) /
        group.length;
    const curve = Array.from({ length: 11 }, (_, tenth) => ({
      strong_share: tenth / 10,
      accuracy: sending((group.length * tenth) / 10),
    }));
    const area = (curve.reduce((sum, { accuracy }) => sum + accuracy, 0) - (weak + strong) / 2) / 10;
    const sent = group.filter((row) => row.score >= threshold).length;
    return {
      source,
      rows: group.length,
      weak_accuracy: weak,
      strong_accuracy: strong,
      apgr: strong > weak ? (area - weak) / (strong - weak) : null,
      curve,
      at_threshold: { strong_share: sent / group.length, accuracy: sending(sent) },
    };
  });
}
