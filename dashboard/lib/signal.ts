import { useEffect, useState } from "preact/hooks";

/** A value that components can follow. */
export class Signal<T> {
  readonly #listeners = new Set<(value: T) => void>();

  constructor(public value: T) {}

  set(value: T): void {
    this.value = value;
    for (const listener of this.#listeners) listener(value);
  }

  subscribe(listener: (value: T) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }
}

export function useSignal<T>(signal: Signal<T>): T {
  const [, setSeen] = useState(signal.value);
  useEffect(() => {
    setSeen(signal.value);
    return signal.subscribe(setSeen);
  }, [signal]);
  return signal.value;
}
