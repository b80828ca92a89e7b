import type { VNode } from "preact";
import { printable } from "../../runtime/base/common/strings.ts";
import type { ResultOf } from "../lib/api.ts";
import { clock, moment } from "../lib/format.ts";
import { type Place, setFilter } from "../lib/place.ts";
import { useResource } from "../lib/resource.ts";
import { Card, Empty, Loaded, Page } from "../parts/basics.tsx";
import { Applied, Choice, OnlyAgent, Search } from "../parts/filters.tsx";
import { Older } from "../parts/table.tsx";

const LIMIT = 200;
const LEVELS = { "": "Any level", info: "Info and above", warn: "Warnings and errors", error: "Errors" };

export function Logs({ query: { agent, level, search, before, paused } }: Place): VNode {
  const page = useResource<ResultOf<"logs.read">>(
    "logs",
    { agent, level, search, before, latest: true, limit: LIMIT },
    paused ? [] : ["logs"],
  );
  const tools = (
    <>
      <Applied name="agent" />
      <Search label="Search logs" />
      <Choice name="level" label="Level" options={LEVELS} />
      <label class="check">
        <input type="checkbox" checked={!paused} onChange={() => setFilter("paused", paused ? "" : "1")} />{" "}
        Follow
      </label>
    </>
  );
  return (
    <Page title="Logs" tools={tools}>
      <Card>
        <Loaded from={page}>
          {({ logs }) => (
            <>
              <div class="log">
                {logs.toReversed().map((entry) => (
                  <div key={entry.seq} class={`line at-${entry.level}`}>
                    <time title={moment(entry.ts)}>{clock(entry.ts)}</time>
                    <span class="level">{entry.level}</span>
                    <OnlyAgent name={entry.agent} />
                    <span class="message">{printable(entry.message)}</span>
                  </div>
                ))}
              </div>
              {logs.length === 0 && (
                <Empty title="No line matches">
                  Take off a filter. For more detail, set <code>[telemetry] log_level = "debug"</code>.
                </Empty>
              )}
              <Older rows={logs} limit={LIMIT} />
            </>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
