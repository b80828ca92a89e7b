/** For a pure function, so that what it remembers can change no result. Past `maxKept` it starts afresh. */
export function memoize<T>(compute: (key: string) => T, maxKept: number): (key: string) => T {
  const known = new Map<string, T>();
  return (key) => {
    if (known.size > maxKept) known.clear();
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key) as T;
  };
}
