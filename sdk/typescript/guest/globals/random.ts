import { core } from "../core.ts";

/** Enough for 64 numbers at first. It doubles, so that heavy use makes few host calls. */
let fetchBytes = 512;
const MAX_FETCH_BYTES = 65_536;
let words = new Uint32Array();
let next = 0;
let started = false;
const atBuildTime = Math.random;

// The engine's own generator is part of the build's snapshot, so every instance would repeat it.
Math.random = (): number => {
  if (!started) return atBuildTime();
  if (next === words.length) {
    [words, next] = [new Uint32Array(core.randomBytes(fetchBytes).slice().buffer), 0];
    fetchBytes = Math.min(fetchBytes * 2, MAX_FETCH_BYTES);
  }
  return (((words[next++] ?? 0) >>> 11) * 2 ** 32 + (words[next++] ?? 0)) / 2 ** 53;
};

export function startRandom(): void {
  started = true;
}
