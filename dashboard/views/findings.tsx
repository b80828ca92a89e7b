import type { VNode } from "preact";
import type { Query, ResultOf } from "../lib/api.ts";
import { compact, whole } from "../lib/format.ts";
import { changed, type Place } from "../lib/place.ts";
import { useResource } from "../lib/resource.ts";
import { Card, Empty, Loaded, Page } from "../parts/basics.tsx";
import { SEVERITY_ORDER } from "../parts/charts.tsx";
import { Applied, Choice, Search } from "../parts/filters.tsx";
import { FindingList } from "../parts/finding-list.tsx";
import { Older } from "../parts/table.tsx";

const LIMIT = 50;
const SEVERITIES = {
  "": "Any severity",
  warning: "Warning and above",
  error: "Error and above",
  critical: "Critical",
};

function Groups({ by, filter, chosen }: { by: string; filter: Query; chosen?: string }): VNode {
  const summary = useResource<ResultOf<"findings.groups">>("findings/groups", { ...filter, by }, [
    "findings",
  ]);
  return (
    <Card
      title="Groups"
      aside={<Choice name="by" label="Group by" options={{ "": "By agent", source: "By source" }} />}
    >
      <Loaded from={summary}>
        {({ groups, total }) => (
          <div class="groups">
            {groups.map((group) => (
              <a
                key={group.name}
                href={changed({ [by]: group.name === chosen ? undefined : group.name })}
                aria-current={group.name === chosen}
              >
                <span class="clipped" title={group.name}>
                  {group.name.split("/").slice(-2).join("/") || "No source"}
                </span>
                <span class="legend">
                  {SEVERITY_ORDER.filter((name) => group[name] > 0).map((name) => (
                    <span key={name}>
                      <i class={name} /> {compact(group[name])} {name}
                    </span>
                  ))}
                </span>
              </a>
            ))}
            {total > groups.length && (
              <p class="muted">{whole(total - groups.length)} less serious groups are not shown.</p>
            )}
          </div>
        )}
      </Loaded>
    </Card>
  );
}

export function Findings({ query }: Place): VNode {
  const { agent, source, severity, search, before } = query;
  const by = query.by === "source" ? "source" : "agent";
  const page = useResource<ResultOf<"findings.read">>(
    "findings",
    { agent, source, severity, search, before, latest: true, limit: LIMIT },
    ["findings"],
  );
  const isFiltered = [agent, source, severity, search].some((value) => value !== undefined);
  const tools = (
    <>
      <Applied name="agent" />
      <Applied name="source" />
      <Search label="Search findings" />
      <Choice name="severity" label="Severity" options={SEVERITIES} />
    </>
  );
  return (
    <Page title="Findings" tools={tools}>
      <div class="with-side">
        <Groups
          by={by}
          chosen={query[by]}
          filter={{ severity, search, agent: by === "source" ? agent : undefined }}
        />
        <Card>
          <Loaded from={page}>
            {({ findings }) => (
              <>
                <FindingList findings={findings} />
                {findings.length === 0 && (
                  <Empty title={isFiltered ? "No finding matches" : "No findings yet"}>
                    {isFiltered
                      ? "Take off a filter, or search for less."
                      : "They appear here as agents report them, or as you POST them to /api/v1/findings."}
                  </Empty>
                )}
                <Older rows={findings} limit={LIMIT} />
              </>
            )}
          </Loaded>
        </Card>
      </div>
    </Page>
  );
}
