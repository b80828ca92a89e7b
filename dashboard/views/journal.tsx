import type { VNode } from "preact";
import { printable } from "../../runtime/base/common/strings.ts";
import type { JournalEntry } from "../../runtime/services/journal/format.ts";
import type { ResultOf } from "../lib/api.ts";
import { moment } from "../lib/format.ts";
import type { Place } from "../lib/place.ts";
import { useResource } from "../lib/resource.ts";
import { Callout, Card, Empty, Exact, Facts, Loaded, Page, When } from "../parts/basics.tsx";
import { Applied, Choice, Search } from "../parts/filters.tsx";
import { Older } from "../parts/table.tsx";

const LIMIT = 50;
const MODES = { "": "Words and meaning", keyword: "Words only", vector: "Meaning only" };

function Entries({ entries }: { entries: JournalEntry[] }): VNode {
  return (
    <div class="rows">
      {entries.map((entry) => (
        <details key={entry.signature}>
          <summary>
            <span class="title">{printable(entry.payload.slice(0, 300))}</span>
            <span class="meta">
              {entry.key && <code>{entry.key}</code>}
              <span>{entry.agent}</span>
              <When at={entry.ts} />
            </span>
          </summary>
          <Exact value={entry.payload} />
          <Facts
            rows={{
              Entry: `${entry.seq} of ${entry.topic}`,
              Written: moment(entry.ts),
              "Signed by": <code>{entry.did}</code>,
              "On the node": <code>{entry.node}</code>,
            }}
          />
        </details>
      ))}
    </div>
  );
}

function Found({ query: { agent, search, mode } }: Pick<Place, "query">): VNode {
  const found = useResource<ResultOf<"journal.search">>("journal/search", {
    agent,
    query: search,
    mode,
    limit: 25,
  });
  return (
    <Loaded from={found}>
      {({ results, notice }) => (
        <>
          {notice && <Callout tone="plain">{notice}</Callout>}
          <Card>
            {results.length > 0 ? (
              <Entries entries={results} />
            ) : (
              <Empty title="No entry matches">Try fewer words, or others.</Empty>
            )}
          </Card>
        </>
      )}
    </Loaded>
  );
}

function Latest({ query: { agent, before } }: Pick<Place, "query">): VNode {
  const latest = useResource<ResultOf<"journal.list">>("journal", { agent, before, limit: LIMIT }, [
    "journal",
  ]);
  return (
    <Card>
      <Loaded from={latest}>
        {({ entries }) => (
          <>
            <Entries entries={entries.toReversed()} />
            {entries.length === 0 && (
              <Empty title="No entries yet">
                An agent with the <code>journal</code> capability keeps its signed notes here.
              </Empty>
            )}
            {agent && <Older rows={entries} limit={LIMIT} />}
          </>
        )}
      </Loaded>
    </Card>
  );
}

export function Journal({ query }: Place): VNode {
  const tools = (
    <>
      <Applied name="agent" />
      <Search label="Search entries" />
      <Choice name="mode" label="Search by" options={MODES} />
    </>
  );
  return (
    <Page title="Journal" tools={tools}>
      {query.search?.trim() ? <Found query={query} /> : <Latest query={query} />}
    </Page>
  );
}
