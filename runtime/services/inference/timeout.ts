/** Runs `work` with a signal that aborts with `reason` after `ms`, or when `parent` does. */
export async function within<T>(
  ms: number,
  reason: Error,
  work: (signal: AbortSignal, restart: () => void) => Promise<T>,
  parent?: AbortSignal,
): Promise<T> {
  parent?.throwIfAborted();
  const controller = new AbortController();
  const follow = (): void => controller.abort(parent?.reason);
  const timer = setTimeout(() => controller.abort(reason), ms);
  parent?.addEventListener("abort", follow);
  try {
    return await work(controller.signal, () => timer.refresh());
  } finally {
    clearTimeout(timer);
    parent?.removeEventListener("abort", follow);
  }
}
