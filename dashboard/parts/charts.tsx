import type { VNode } from "preact";
import type { SeverityCounts } from "../../runtime/base/store/finding-summaries.ts";
import { clock, compact, usd, whole } from "../lib/format.ts";
import { href } from "../lib/place.ts";

export const SEVERITY_ORDER = ["critical", "error", "warning", "info"] as const;

interface Bar {
  label: string;
  /** From the top down. */
  parts: { tone: string; value: number }[];
  link?: string;
}

interface Props {
  bars: Bar[];
  /** Room for this many, so that a few bars do not stretch. */
  slots: number;
  summary: string;
  format(value: number): string;
  ends: [string, string];
}

const heightOf = ({ parts }: Bar): number => parts.reduce((sum, { value }) => sum + value, 0);

function Bars({ bars, slots, summary, format, ends }: Props): VNode {
  const top = Math.max(...bars.map(heightOf), 0);
  return (
    <figure class="chart" role="img" aria-label={summary}>
      <span class="scale">{top > 0 && format(top)}</span>
      <div class="bars">
        {bars.map((bar, index) => (
          <div
            key={index}
            class={bar.link ? "bar linked" : "bar"}
            style={{ width: `${100 / slots}%` }}
            title={bar.label}
            onClick={() => bar.link && location.assign(bar.link)}
          >
            {bar.parts.map(
              ({ tone, value }) =>
                value > 0 && <i key={tone} class={tone} style={{ height: `${(value / top) * 100}%` }} />,
            )}
          </div>
        ))}
      </div>
      <div class="ends">
        <span>{ends[0]}</span>
        <span>{ends[1]}</span>
      </div>
    </figure>
  );
}

export function FindingsChart({ hours, since }: { hours: SeverityCounts[]; since: string }): VNode {
  const bars = hours.map((counts, index) => {
    const start = clock(new Date(Date.parse(since) + index * 3_600_000).toISOString());
    return {
      label: `From ${start}: ${SEVERITY_ORDER.map((name) => `${whole(counts[name])} ${name}`).join(", ")}`,
      parts: SEVERITY_ORDER.map((tone) => ({ tone, value: counts[tone] })),
    };
  });
  const total = bars.reduce((sum, bar) => sum + heightOf(bar), 0);
  return (
    <Bars
      bars={bars}
      slots={bars.length}
      summary={`${whole(total)} findings in a day`}
      format={compact}
      ends={["24 h ago", "now"]}
    />
  );
}

const FEWEST_SLOTS = 8;

type Tick = { trace_id: string; started_at: string; error: unknown };

/** One bar for each tick, which opens its trace. */
export function TickChart<T extends Tick>({
  ticks,
  valueOf,
  format,
}: {
  ticks: T[];
  valueOf(tick: T): number | null;
  format(value: number): string;
}): VNode {
  const bars = ticks.map((tick) => ({
    label: `${clock(tick.started_at)}: ${format(valueOf(tick) ?? 0)}`,
    parts: [{ tone: tick.error ? "error" : "usual", value: valueOf(tick) ?? 0 }],
    link: href(`traces/${tick.trace_id}`),
  }));
  const [first = "", last = ""] = [ticks[0], ticks.at(-1)].map((tick) => tick && clock(tick.started_at));
  const summary = `${bars.length} ticks, at most ${format(Math.max(...bars.map(heightOf), 0))}`;
  return (
    <Bars
      bars={bars}
      slots={Math.max(bars.length, FEWEST_SLOTS)}
      summary={summary}
      format={format}
      ends={[bars.length < FEWEST_SLOTS ? "" : first, last]}
    />
  );
}

export function Budget({ used, limit }: { used: number; limit: number | null | undefined }): VNode {
  if (!limit) return <span>{usd(used)}</span>;
  const share = Math.min(1, used / limit);
  return (
    <div class="budget">
      {usd(used)} <span class="muted">of {usd(limit)}</span>
      <div class="meter">
        <i
          class={share >= 1 ? "error" : share >= 0.8 ? "warning" : "usual"}
          style={{ width: `${share * 100}%` }}
        />
      </div>
    </div>
  );
}
