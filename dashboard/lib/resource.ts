import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../../runtime/base/common/errors.ts";
import { get, post, type Query, withQuery } from "./api.ts";
import { stale, type Topic } from "./live.ts";
import { Signal } from "./signal.ts";

export interface Resource<T> {
  data?: T;
  error?: string;
}

/** However busy the node is, one view asks no more often than this, nor for more than a tenth of its time. */
const MIN_GAP_MS = 1000;
const GAP_PER_REQUEST = 10;

/** Fetches, and again when one of `topics` changes. Under a new query, the old answer shows until the new one comes. */
export function useResource<T>(
  path: string,
  query: Query = {},
  topics: Topic[] = [],
  everyMs?: number,
): Resource<T> {
  const url = withQuery(path, query);
  const [state, setState] = useState<Resource<T> & { path?: string }>({});
  useEffect(() => {
    const gone = new AbortController();
    let busy = false;
    let again = false;
    let timer: number | undefined;
    const load = async (): Promise<void> => {
      [busy, again] = [true, false];
      const started = performance.now();
      try {
        const data = await get<T>(url, gone.signal);
        if (!gone.signal.aborted) setState({ path, data });
      } catch (error) {
        if (!gone.signal.aborted)
          setState((old) => ({ ...(old.path === path && old), path, error: messageOf(error) }));
      }
      if (gone.signal.aborted) return;
      const rest = (): void => {
        busy = false;
        if (again) void load();
      };
      timer = window.setTimeout(rest, Math.max(MIN_GAP_MS, (performance.now() - started) * GAP_PER_REQUEST));
    };
    const refresh = (): void => {
      if (busy) again = true;
      else void load();
    };
    const unsubscribe = stale.subscribe((topic) => {
      if (topics.length > 0 && (topic === "everything" || topics.includes(topic))) refresh();
    });
    const interval = everyMs && window.setInterval(refresh, everyMs);
    refresh();
    return () => {
      gone.abort();
      unsubscribe();
      clearTimeout(timer);
      clearInterval(interval);
    };
  }, [url, topics.join(), everyMs]);
  return state.path === path ? state : {};
}

export const toast = new Signal<{ text: string; failed: boolean } | null>(null);

/** Posts an order and says how it went. Undefined if it failed. */
export async function act<T>(
  path: string,
  body: object,
  done: string | ((result: T) => string),
): Promise<T | undefined> {
  try {
    const result = await post<T>(path, body);
    toast.set({ text: typeof done === "string" ? done : done(result), failed: false });
    return result;
  } catch (error) {
    toast.set({ text: messageOf(error), failed: true });
    return undefined;
  } finally {
    stale.set("everything");
  }
}
