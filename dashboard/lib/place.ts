/** Where the operator is: `#/view/id?filter=value`. All of a view's state is here, so every view is a link. */
import { type Query, withQuery } from "./api.ts";
import { Signal } from "./signal.ts";

export interface Place {
  view: string;
  id?: string;
  query: Record<string, string | undefined>;
}

function current(): Place {
  const [, view = "", id, query] = /^#\/([\w-]*)(?:\/([\w.-]+))?(?:\?(.*))?/.exec(location.hash) ?? [];
  return { view: view || "overview", id, query: Object.fromEntries(new URLSearchParams(query)) };
}

export const place = new Signal(current());
addEventListener("hashchange", () => place.set(current()));

export function href(path: string, query?: Query): string {
  return `#/${withQuery(path, query)}`;
}

/** The link to this view with some filters changed. Paging starts again. */
export function changed(change: Query): string {
  const { view, id, query } = place.value;
  return href(id ? `${view}/${id}` : view, { ...query, page: undefined, before: undefined, ...change });
}

export function setFilter(name: string, value: string): void {
  history.replaceState(null, "", changed({ [name]: value || undefined }));
  place.set(current());
}
