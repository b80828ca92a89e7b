const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumFractionDigits: 1 });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });

export const NOTHING = "–";

export const whole = (value: number): string => value.toLocaleString("en-US");
export const compact = (value: number | null): string => (value === null ? NOTHING : COMPACT.format(value));
export const moment = (iso: string): string => MOMENT.format(new Date(iso));
export const clock = (iso: string): string => CLOCK.format(new Date(iso));

export function bytes(value: number | null): string {
  if (!value) return NOTHING;
  if (value >= 2 ** 30) return `${(value / 2 ** 30).toFixed(1)} GiB`;
  return value < 2 ** 20 ? `${(value / 1024).toFixed(1)} KiB` : `${(value / 2 ** 20).toFixed(1)} MiB`;
}

export function duration(ms: number | null): string {
  if (ms === null) return NOTHING;
  if (ms < 1000) return `${Number(ms.toFixed(ms < 10 ? 2 : 0))} ms`;
  if (ms < 60_000) return `${Number((ms / 1000).toFixed(ms < 10_000 ? 1 : 0))} s`;
  if (ms < 3_600_000) return `${Math.round(ms / 60_000)} min`;
  return ms < 172_800_000 ? `${Math.round(ms / 3_600_000)} h` : `${Math.round(ms / 86_400_000)} d`;
}

export function ago(ms: number | null): string {
  if (ms === null) return "never";
  if (Math.abs(ms) < 5000) return "just now";
  const rounded = duration(Math.abs(Math.round(ms / 1000)) * 1000);
  return ms > 0 ? `${rounded} ago` : `in ${rounded}`;
}

export function usd(value: number): string {
  return `$${value.toFixed(value > 0 && value < 0.1 ? 4 : 2)}`;
}

export function shortened(id: string): string {
  return id.length > 24 ? `${id.slice(0, 16)}…${id.slice(-6)}` : id;
}

export function asText(value: unknown): string {
  return typeof value === "string" ? value : JSON.stringify(value ?? null, null, 2);
}
