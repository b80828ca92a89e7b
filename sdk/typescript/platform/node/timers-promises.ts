import { timerFunctions } from "../loop/timers.ts";

interface Options {
  signal?: AbortSignal;
  ref?: boolean;
}

export function setTimeout<T>(
  delayMs?: number,
  value?: T,
  { signal, ref = true }: Options = {},
): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      timer.close();
      const error = new Error("The operation was aborted", { cause: signal?.reason });
      reject(Object.assign(error, { name: "AbortError", code: "ABORT_ERR" }));
    };
    const timer = timerFunctions.setTimeout(() => {
      signal?.removeEventListener("abort", abort);
      resolve(value);
    }, delayMs);
    if (!ref) timer.unref();
    if (signal?.aborted) abort();
    else signal?.addEventListener("abort", abort);
  });
}

export const setImmediate = <T>(value?: T): Promise<T | undefined> =>
  new Promise((resolve) => timerFunctions.setImmediate(() => resolve(value)));

export async function* setInterval<T>(
  delayMs?: number,
  value?: T,
  options?: Options,
): AsyncGenerator<T | undefined> {
  for (;;) yield await setTimeout(delayMs, value, options);
}

export const scheduler = {
  wait: (delayMs: number, options?: Options): Promise<undefined> => setTimeout(delayMs, undefined, options),
  yield: setImmediate,
};
