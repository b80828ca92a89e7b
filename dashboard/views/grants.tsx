import type { VNode } from "preact";
import type { Grant } from "../../runtime/services/broker/grants.ts";
import { act, useResource } from "../lib/resource.ts";
import { AgentLink, Badge, Card, Empty, Loaded, Page, When } from "../parts/basics.tsx";
import { type Column, PagedTable } from "../parts/table.tsx";

function Change({ grant: { agent, domain, status } }: { grant: Grant }): VNode {
  const [order, label, done] =
    status === "active" ? ["revoke", "Revoke", "no longer"] : ["restore", "Restore", "again"];
  const path = `broker/grants/${agent}/${encodeURIComponent(domain)}/${order}`;
  return (
    <button
      class={status === "active" ? "danger" : ""}
      aria-label={`${label} ${domain} for ${agent}`}
      onClick={() => void act(path, {}, `${agent} may ${done} use ${domain}.`)}
    >
      {label}
    </button>
  );
}

const COLUMNS: Column<Grant>[] = [
  [
    "Credential",
    ({ domain, url }) => (
      <>
        <b>{domain}</b> <small class="muted">{url}</small>
      </>
    ),
    "wide",
  ],
  ["Agent", ({ agent }) => <AgentLink name={agent} />],
  ["State", ({ status }) => <Badge word={status} />],
  ["Since", (grant) => <When at={grant.revoked_at ?? grant.granted_at} />],
  ["Actions", (grant) => <Change grant={grant} />, "actions"],
];

export function Grants(): VNode {
  const grants = useResource<Grant[]>("broker/grants", {}, ["grants"]);
  return (
    <Page
      title="Grants"
      tools={<span class="muted">The broker adds these credentials to requests. No agent sees them.</span>}
    >
      <Card>
        <Loaded from={grants}>
          {(rows) => (
            <PagedTable rows={rows} columns={COLUMNS} keyOf={({ agent, domain }) => `${agent} ${domain}`}>
              <Empty title="No agent uses a credential">
                Store one with <code>akshi secret set</code>, and name it as the <code>secret</code> of an{" "}
                <code>[[agents.endpoints]]</code> entry.
              </Empty>
            </PagedTable>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
