import type { VNode } from "preact";
import { printable } from "../../runtime/base/common/strings.ts";
import type { Approval, StandingApproval } from "../../runtime/engine/policy/approval-store.ts";
import { act, useResource } from "../lib/resource.ts";
import { AgentLink, Badge, Card, Empty, Loaded, Page, When } from "../parts/basics.tsx";
import { type Column, Table } from "../parts/table.tsx";
import { Inbox } from "./inbox.tsx";

const SUBJECT: Column<Pick<Approval, "agent" | "action" | "target">>[] = [
  ["Action", ({ action, target }) => <code>{printable(`${action} ${target}`)}</code>, "wide"],
  ["Agent", ({ agent }) => <AgentLink name={agent} />],
];
const STANDING: Column<StandingApproval>[] = [
  ...SUBJECT,
  ["Given", (one) => <When at={one.granted_at} />],
  [
    "Actions",
    ({ id }) => (
      <button onClick={() => void act(`approvals/always/${id}/revoke`, {}, "It will ask again.")}>
        Revoke
      </button>
    ),
    "actions",
  ],
];
const DECIDED: Column<Approval>[] = [
  ...SUBJECT,
  ["Outcome", ({ status }) => <Badge word={status} />],
  ["By", ({ operator }) => operator, "minor"],
  ["When", (one) => <When at={one.decided_at ?? one.requested_at} />],
];

export function Approvals(): VNode {
  const pending = useResource<Approval[]>("approvals", {}, ["approvals"]);
  const standing = useResource<StandingApproval[]>("approvals/always", {}, ["approvals"]).data ?? [];
  const recent = useResource<Approval[]>("approvals", { status: "all", limit: 50 }, ["approvals"]).data ?? [];
  const decided = recent.filter(({ status }) => status !== "pending");
  const keys = (
    <span class="keys muted">
      <kbd>j</kbd> <kbd>k</kbd> choose · <kbd>x</kbd> select · <kbd>a</kbd> approve · <kbd>d</kbd> deny
    </span>
  );
  return (
    <Page title="Approvals" tools={keys}>
      <Loaded from={pending}>
        {(requests) =>
          requests.length > 0 ? (
            <Inbox requests={requests.toSorted((a, b) => b.risk_score - a.risk_score)} />
          ) : (
            <Card>
              <Empty title="Nothing is waiting">
                An agent stops here before an action that needs your word. Say which with{" "}
                <code>[agents.approval]</code>.
              </Empty>
            </Card>
          )
        }
      </Loaded>
      {standing.length > 0 && (
        <Card title="Always allowed">
          <Table rows={standing} columns={STANDING} keyOf={({ id }) => id} />
        </Card>
      )}
      {decided.length > 0 && (
        <Card title="Decided">
          <Table rows={decided} columns={DECIDED} keyOf={({ id }) => id} />
        </Card>
      )}
    </Page>
  );
}
