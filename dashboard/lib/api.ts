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

const unreachable = (): Promise<never> => Promise.reject(new Error(UNREACHABLE));

async function send(path: string, init: RequestInit): Promise<Response> {
  const response = await fetch(`/api/v1/${path}`, init).catch(unreachable);
  if (response.status === 401) session.set(null);
  if (response.ok) return response;
  const { detail = response.statusText } = (await response.json().catch(unreachable)) as { detail?: string };
  throw new Error(detail.charAt(0).toUpperCase() + detail.slice(1));
}

async function request<T>(path: string, init: RequestInit): Promise<T> {
  return (await send(path, init)).json().catch(unreachable) as Promise<T>;
}

function posting(body: object): RequestInit {
  const headers = { "content-type": "application/json", "x-akshi-csrf": session.value?.csrf_token ?? "" };
  return { method: "POST", headers, body: JSON.stringify(body) };
}

export function get<T>(path: string, signal?: AbortSignal): Promise<T> {
  return request(path, { signal });
}

export function post<T>(path: string, body: object = {}): Promise<T> {
  return request(path, posting(body));
}

/** For a route that answers with lines of JSON, as they happen. */
export async function* postForLines<T>(path: string, body: object, signal: AbortSignal): AsyncGenerator<T> {
  const reader = (await send(path, { ...posting(body), signal })).body
    ?.pipeThrough(new TextDecoderStream())
    .getReader();
  for (let rest = ""; ;) {
    const piece = (await reader?.read().catch(unreachable))?.value;
    if (piece === undefined) return;
    const lines = (rest + piece).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) yield JSON.parse(line) as T;
  }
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
