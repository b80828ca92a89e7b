import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Verdict } from "../../runtime/record/audit/check.ts";
import type { Receipt } from "../../runtime/record/audit/format.ts";
import { messageOf } from "../../runtime/base/common/errors.ts";
import { plural, printable } from "../../runtime/base/common/strings.ts";
import { type ResultOf, withQuery } from "../lib/api.ts";
import type { Place } from "../lib/place.ts";
import { useResource } from "../lib/resource.ts";
import { Badge, Callout, Card, Empty, Exact, Loaded, Page, TraceLink, When } from "../parts/basics.tsx";
import { Applied, Choice } from "../parts/filters.tsx";
import { Paged } from "../parts/table.tsx";

type Export = ResultOf<"audit.export">;

const SIZES = { "": "Latest 100", "1000": "Latest 1,000", "10000": "Latest 10,000" };

/** The node's own word counts for nothing here: the browser checks every hash and signature. */
function Verification({ exported }: { exported: Export }): VNode {
  const [checked, setChecked] = useState<{ of?: Export; verdict?: Verdict; failure?: string }>({});
  useEffect(() => {
    import("../lib/verify.ts")
      .then(({ verify }) => verify(exported))
      .then(
        (verdict) => setChecked({ of: exported, verdict }),
        (error: unknown) => setChecked({ of: exported, failure: messageOf(error) }),
      );
  }, [exported]);
  const { verdict, failure } = checked.of === exported ? checked : {};
  if (failure) return <Callout tone="warn">The receipts could not be checked: {failure}</Callout>;
  if (!verdict)
    return (
      <Callout tone="plain">Checking {plural(exported.receipts.length, "receipt")} in this browser…</Callout>
    );
  const { valid, first_bad: bad, problem, receipts, chains, signer } = verdict;
  if (!valid) {
    return (
      <Callout tone="bad">
        <strong>Verification failed{bad && ` at receipt ${bad.seq} of ${bad.agent}`}:</strong> {problem}
      </Callout>
    );
  }
  return (
    <Callout tone="good">
      <strong>Verified in this browser.</strong> {plural(receipts, "receipt")} in{" "}
      {plural(chains, "unbroken chain")}, under the key <code>{signer}</code>
    </Callout>
  );
}

function Row({ receipt }: { receipt: Receipt }): VNode {
  return (
    <details>
      <summary>
        <span class="lead">
          {receipt.kind === "intent" ? <Badge word="intent" /> : <Badge word={receipt.outcome} />}
        </span>
        <span class="title">
          <span class="mono">{receipt.action}</span> <span class="muted">{printable(receipt.target)}</span>
        </span>
        <span class="meta">
          <span>
            {receipt.agent} #{receipt.seq}
          </span>
          <When at={receipt.ts} />
        </span>
      </summary>
      <Exact value={receipt} />
      {receipt.trace_id && (
        <p>
          Made in the tick <TraceLink id={receipt.trace_id} />
        </p>
      )}
    </details>
  );
}

export function Receipts({ query: { agent, limit } }: Place): VNode {
  const [round, setRound] = useState(0);
  const latest = useResource<Export>("receipts", { agent, limit, round });
  const tools = (
    <>
      <Applied name="agent" />
      <Choice name="limit" label="How many" options={SIZES} />
      <button onClick={() => setRound(round + 1)}>Refresh</button>
      <a class="button" href={withQuery("/api/v1/receipts", { agent, limit })} download="receipts.json">
        Download
      </a>
    </>
  );
  return (
    <Page title="Receipts" tools={tools}>
      <Loaded from={latest}>
        {(exported) => (
          <>
            {exported.receipts.length > 0 && <Verification exported={exported} />}
            <Card>
              <Paged rows={exported.receipts.toSorted((a, b) => b.ts.localeCompare(a.ts) || b.seq - a.seq)}>
                {(rows) => (
                  <div class="rows">
                    {rows.map((receipt) => (
                      <Row key={receipt.hash} receipt={receipt} />
                    ))}
                  </div>
                )}
              </Paged>
              {exported.receipts.length === 0 && (
                <Empty title="No receipts yet">
                  Run an agent: all that it does, or is refused, is signed and chained here.
                </Empty>
              )}
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}
