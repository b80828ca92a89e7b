/** Controls whose values live in the address. */
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { changed, place, setFilter } from "../lib/place.ts";

const TYPING_PAUSE_MS = 250;

export function Search({ name = "search", label }: { name?: string; label: string }): VNode {
  const applied = place.value.query[name] ?? "";
  const [text, setText] = useState(applied);
  const timer = useRef<number | undefined>(undefined);
  useEffect(() => setText(applied), [applied]);
  useEffect(() => () => clearTimeout(timer.current), []);
  const type = (value: string): void => {
    setText(value);
    clearTimeout(timer.current);
    timer.current = window.setTimeout(() => setFilter(name, value), TYPING_PAUSE_MS);
  };
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={text}
      onInput={(event) => type(event.currentTarget.value)}
    />
  );
}

/** The option with the empty value is the default. */
export function Choice({
  name,
  label,
  options,
}: {
  name: string;
  label: string;
  options: Record<string, string>;
}): VNode {
  return (
    <select
      aria-label={label}
      value={place.value.query[name] ?? ""}
      onChange={(event) => setFilter(name, event.currentTarget.value)}
    >
      {Object.entries(options).map(([value, text]) => (
        <option key={value} value={value}>
          {text}
        </option>
      ))}
    </select>
  );
}

/** A filter that a link has set. Following it takes the filter off. */
export function Applied({ name }: { name: string }): VNode | null {
  const value = place.value.query[name];
  if (value === undefined) return null;
  return (
    <a class="chip" href={changed({ [name]: undefined })} title="Remove this filter">
      {name}: {value || "none"} ✕
    </a>
  );
}

/** Narrows this view to one agent. */
export function OnlyAgent({ name }: { name: string }): VNode {
  return (
    <a href={changed({ agent: name })} title={`Show only ${name}`}>
      {name}
    </a>
  );
}
