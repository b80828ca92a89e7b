import type { Session } from "../../runtime/api/routes/session.ts";
import { Signal } from "./signal.ts";

export type { ResultOf } from "../../runtime/base/control/method.ts";
export type Query = Record<string, string | number | boolean | undefined>;

/** Null when logged out, and undefined until the node has said. */
export const session = new Signal<Session | null | undefined>(undefined);

export const UNREACHABLE = "The node cannot be reached.";

export function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return text ? `${path}?${text}` : path;
}

async function request<T>(path: string, init: RequestInit): Promise<T> {
  const response = await fetch(`/api/v1/${path}`, init).catch(() => Promise.reject(new Error(UNREACHABLE)));
  if (response.status === 401) session.set(null);
  const body: unknown = await response.json().catch(() => Promise.reject(new Error(UNREACHABLE)));
  if (response.ok) return body as T;
  const { detail = response.statusText } = body as { detail?: string };
  throw new Error(detail.charAt(0).toUpperCase() + detail.slice(1));
}

export function get<T>(path: string, signal?: AbortSignal): Promise<T> {
  return request(path, { signal });
}

export function post<T>(path: string, body: object = {}): Promise<T> {
  const headers = { "content-type": "application/json", "x-akshi-csrf": session.value?.csrf_token ?? "" };
  return request(path, { method: "POST", headers, body: JSON.stringify(body) });
}

export async function logIn(proof: { token: string } | { code: string }): Promise<void> {
  session.set(await post<Session>("login", proof));
}

export async function checkSession(): Promise<void> {
  session.set(await get<Session>("session"));
}

export async function logOut(): Promise<void> {
  await post("logout");
  session.set(null);
}
