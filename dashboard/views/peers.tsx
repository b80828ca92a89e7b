import type { VNode } from "preact";
import { plural } from "../../runtime/base/common/strings.ts";
import type { MeshStatus } from "../../runtime/services/mesh/status.ts";
import { bytes, shortened, whole } from "../lib/format.ts";
import { useResource } from "../lib/resource.ts";
import { Badge, Card, Empty, Facts, Loaded, Page, When } from "../parts/basics.tsx";
import { type Column, PagedTable, Table } from "../parts/table.tsx";

/** Connections raise no events. */
const EVERY_MS = 3000;

const PEERS: Column<MeshStatus["peers"][number]>[] = [
  [
    "Peer",
    ({ name, endpoint, error }) => (
      <>
        <b>{name}</b> <span class="muted">{endpoint}</span>
        {error && <small class="failure">{error}</small>}
      </>
    ),
    "wide",
  ],
  ["State", ({ state }) => <Badge word={state} />],
  ["Lag", ({ lag }) => (lag === 0 ? "up to date" : <Badge word={`${whole(lag)} behind`} tone="warn" />)],
  ["Last seen", ({ last_seen }) => (last_seen ? <When at={last_seen} /> : "never")],
  ["Tasks", ({ tasks }) => whole(tasks), "number minor"],
  ["Sent", (peer) => bytes(peer.bytes_sent), "number minor"],
  ["Received", (peer) => bytes(peer.bytes_received), "number minor"],
];
const SEEN: Column<MeshStatus["discovered"][number]>[] = [
  ["Node", ({ name, addresses }) => `${name} at ${addresses.join(", ")}`, "wide"],
  ["Key", ({ did }) => <code title={did}>{shortened(did)}</code>],
  ["Found by", ({ via }) => via],
  [
    "Trust",
    ({ trusted }) => <Badge word={trusted ? "trusted" : "not trusted"} tone={trusted ? "good" : "plain"} />,
  ],
];

export function Peers(): VNode {
  const status = useResource<MeshStatus>("mesh/status", {}, ["journal"], EVERY_MS);
  return (
    <Page title="Peers">
      <Loaded from={status}>
        {(mesh) => (
          <>
            <Card title="This node">
              <Facts
                rows={{
                  Key: <code>{mesh.did}</code>,
                  Mesh: mesh.enabled ? (mesh.listen_addr ?? "on") : "off",
                  "Still to receive": mesh.missing,
                  Refused: mesh.refused > 0 && plural(mesh.refused, "message"),
                }}
              />
            </Card>
            <Card title="Trusted peers">
              <PagedTable rows={mesh.peers} columns={PEERS} keyOf={({ did }) => did}>
                <Empty title="No peers">
                  Set <code>[mesh] enabled = true</code>, and give each other node a{" "}
                  <code>[[mesh.peers]]</code> entry.
                </Empty>
              </PagedTable>
            </Card>
            {mesh.discovered.length > 0 && (
              <Card title="Discovered">
                <Table rows={mesh.discovered} columns={SEEN} keyOf={({ did, via }) => did + via} />
              </Card>
            )}
          </>
        )}
      </Loaded>
    </Page>
  );
}
