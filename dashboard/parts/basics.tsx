import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { printable } from "../../runtime/base/common/strings.ts";
import { UNREACHABLE } from "../lib/api.ts";
import { ago, asText, moment } from "../lib/format.ts";
import { href } from "../lib/place.ts";
import type { Resource } from "../lib/resource.ts";

export type Tone = "good" | "warn" | "bad" | "worst" | "busy" | "plain";
type Children = { children?: ComponentChildren };

const TONES: Record<Exclude<Tone, "plain">, string[]> = {
  good: ["idle", "ok", "completed", "approved", "active", "connected", "closed"],
  warn: ["warning", "warn", "medium", "pending", "timeout", "half-open", "unknown"],
  bad: ["error", "high", "failed", "denied", "revoked", "disconnected", "open"],
  worst: ["critical"],
  busy: ["running"],
};

/** A state or a severity, coloured by its word. */
export function Badge({ word, tone }: { word: string; tone?: Tone }): VNode {
  const usual = Object.entries(TONES).find(([, words]) => words.includes(word))?.[0] ?? "plain";
  return <span class={`badge ${tone ?? usual}`}>{word}</span>;
}

export function Page({
  title,
  tools,
  children,
}: Children & { title: ComponentChildren; tools?: ComponentChildren }): VNode {
  return (
    <>
      <header class="page-head">
        <h1>{title}</h1>
        <div class="tools">{tools}</div>
      </header>
      {children}
    </>
  );
}

export function Card({
  title,
  aside,
  children,
}: Children & { title?: string; aside?: ComponentChildren }): VNode {
  return (
    <section class="card">
      {title && (
        <header>
          <h2>{title}</h2>
          {aside}
        </header>
      )}
      {children}
    </section>
  );
}

export function Empty({ title, children }: Children & { title: string }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  );
}

export function Callout({ tone, children }: Children & { tone: Tone }): VNode {
  return (
    <div class={`callout ${tone}`} role="status">
      {children}
    </div>
  );
}

/** A lost connection has its own notice, and what was loaded before stays in view. */
export function Loaded<T>({
  from: { data, error },
  children,
}: {
  from: Resource<T>;
  children: (data: T) => ComponentChildren;
}): VNode {
  return (
    <>
      {error && (error !== UNREACHABLE || data === undefined) && <Callout tone="bad">{error}</Callout>}
      {data !== undefined ? children(data) : !error && <p class="loading">Loading…</p>}
    </>
  );
}

/** An agent's text exactly: control and direction characters show as escapes. */
export function Exact({ value }: { value: unknown }): VNode {
  return <pre tabIndex={0}>{printable(asText(value).replaceAll("\r\n", "\n"))}</pre>;
}

/** Rows with nothing to say are left out. */
export function Facts({ rows }: { rows: Record<string, ComponentChildren> }): VNode {
  const given = Object.entries(rows).filter(([, value]) => value || value === 0);
  return (
    <dl class="facts">
      {given.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export function When({ at }: { at: string }): VNode {
  const [, setBeat] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setBeat(Date.now()), 5000);
    return () => clearInterval(timer);
  }, []);
  return (
    <time dateTime={at} title={moment(at)}>
      {ago(Date.now() - Date.parse(at))}
    </time>
  );
}

export function AgentLink({ name }: { name: string }): VNode {
  return <a href={href(`agents/${encodeURIComponent(name)}`)}>{name}</a>;
}

export function TraceLink({ id }: { id: string }): VNode {
  return (
    <a class="mono" href={href(`traces/${id}`)}>
      {id.slice(0, 8)}
    </a>
  );
}
