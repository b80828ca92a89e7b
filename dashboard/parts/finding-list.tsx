import type { VNode } from "preact";
import { printable } from "../../runtime/base/common/strings.ts";
import type { Finding } from "../../runtime/base/store/findings.ts";
import { moment, whole } from "../lib/format.ts";
import { AgentLink, Badge, Exact, Facts, When } from "./basics.tsx";

/** Newest first. Each opens to show the rest. */
export function FindingList({ findings }: { findings: Finding[] }): VNode {
  return (
    <div class="rows">
      {findings.toReversed().map((finding) => (
        <details key={finding.id}>
          <summary>
            <span class="lead">
              <Badge word={finding.severity} />
            </span>
            <span class="title">{printable(finding.title)}</span>
            <span class="meta">
              {finding.count > 1 && <b>×{whole(finding.count)}</b>}
              <span>{finding.agent}</span>
              <When at={finding.ts} />
            </span>
          </summary>
          {finding.detail && <Exact value={finding.detail} />}
          <Facts
            rows={{
              Agent: <AgentLink name={finding.agent} />,
              Source: [finding.source, finding.line].filter(Boolean).join(":"),
              "First seen": moment(finding.first_ts),
              "Last seen": moment(finding.ts),
              "Classified by": finding.classified_by,
              Attributes: finding.attributes && JSON.stringify(finding.attributes),
            }}
          />
        </details>
      ))}
    </div>
  );
}
