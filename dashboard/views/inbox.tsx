import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { plural, printable } from "../../runtime/base/common/strings.ts";
import type { Approval } from "../../runtime/engine/policy/approval-store.ts";
import type { ResultOf } from "../lib/api.ts";
import { act } from "../lib/resource.ts";
import { AgentLink, Badge, Callout, Exact, TraceLink, When } from "../parts/basics.tsx";

type Decision = "approve" | "deny";

async function decide(ids: string[], decision: Decision, always = false): Promise<void> {
  await act<ResultOf<"approvals.decide-batch">>(
    "approvals/batch",
    { ids, decision, always },
    ({ decided }) => {
      const late = decided < ids.length ? ` ${ids.length - decided} had already ended.` : "";
      return `${decision === "approve" ? "Approved" : "Denied"} ${plural(decided, "request")}.${late}`;
    },
  );
}

function Request({
  request,
  isSelected,
  toggle,
}: {
  request: Approval;
  isSelected: boolean;
  toggle(): void;
}): VNode {
  const { id, agent, risk_score: risk } = request;
  const [word, tone] =
    risk >= 0.7
      ? (["high", "bad"] as const)
      : risk >= 0.4
        ? (["medium", "warn"] as const)
        : (["low", "plain"] as const);
  return (
    <article class="card request" tabIndex={-1} data-id={id}>
      <header>
        <input
          type="checkbox"
          aria-label={`Select the request of ${agent}`}
          checked={isSelected}
          onChange={toggle}
        />
        <Badge word={`${word} risk`} tone={tone} />
        <h2>
          <AgentLink name={agent} /> wants <code>{request.action}</code>
        </h2>
        <span class="muted">
          expires <When at={request.expires_at} />
        </span>
      </header>
      <Exact value={request.detail} />
      {Boolean(request.hidden_chars) && (
        <Callout tone="bad">
          {plural(request.hidden_chars ?? 0, "character")} from the middle are not shown.{" "}
          <a href={`/api/v1/approvals/${id}/whole`} download={`${id}.json`}>
            Download the whole action
          </a>
        </Callout>
      )}
      <p class="muted">
        Risk {risk.toFixed(2)}, {request.risk_category}: {request.risk_reasons.join("; ")}. Asked because of{" "}
        {request.required_by}. Tick <TraceLink id={request.trace_id} />.
      </p>
      <div class="buttons">
        <button class="primary" onClick={() => void decide([id], "approve")}>
          Approve
        </button>
        <button class="danger" onClick={() => void decide([id], "deny")}>
          Deny
        </button>
        <button
          title={`Let ${agent} do this to ${printable(request.target)} without asking, until its module changes`}
          onClick={() => void decide([id], "approve", true)}
        >
          Always allow
        </button>
      </div>
    </article>
  );
}

/** A key acts only on what the operator has focused or selected, never on a request that has just taken its place. */
export function Inbox({ requests }: { requests: Approval[] }): VNode {
  const [ticked, setTicked] = useState<string[]>([]);
  const list = useRef<HTMLDivElement>(null);
  // New requests join the end, so that nothing moves under the pointer.
  const order = useRef<string[]>([]);
  const waiting = new Map(requests.map((request) => [request.id, request]));
  order.current = [...new Set([...order.current, ...waiting.keys()])].filter((id) => waiting.has(id));
  const selected = ticked.filter((id) => waiting.has(id));
  const toggle = (id: string): void =>
    setTicked(selected.includes(id) ? selected.filter((other) => other !== id) : [...selected, id]);

  useLayoutEffect(() => {
    const press = ({ key, ctrlKey, metaKey, altKey, repeat }: KeyboardEvent): void => {
      if (ctrlKey || metaKey || altKey) return;
      const cards = [...(list.current?.querySelectorAll<HTMLElement>("article") ?? [])];
      const index = cards.findIndex((card) => card.contains(document.activeElement));
      const focused = cards[index]?.dataset.id;
      const ids = selected.length > 0 ? selected : focused ? [focused] : [];
      if (key === "j") cards[index + 1]?.focus();
      else if (key === "k") cards[Math.max(0, index - 1)]?.focus();
      else if (key === "x" && focused) toggle(focused);
      else if ((key === "a" || key === "d") && !repeat && ids.length > 0)
        void decide(ids, key === "a" ? "approve" : "deny");
    };
    addEventListener("keydown", press);
    return () => removeEventListener("keydown", press);
  });

  const allSelected = selected.length === requests.length;
  return (
    <div class="stack" ref={list}>
      <div class="buttons">
        <label class="check" title="Select all">
          <input
            type="checkbox"
            checked={allSelected}
            onChange={() => setTicked(allSelected ? [] : order.current)}
          />{" "}
          All {requests.length}
        </label>
        <button disabled={selected.length === 0} onClick={() => void decide(selected, "approve")}>
          Approve selected
        </button>
        <button disabled={selected.length === 0} onClick={() => void decide(selected, "deny")}>
          Deny selected
        </button>
      </div>
      {order.current
        .flatMap((id) => waiting.get(id) ?? [])
        .map((request) => (
          <Request
            key={request.id}
            request={request}
            isSelected={selected.includes(request.id)}
            toggle={() => toggle(request.id)}
          />
        ))}
    </div>
  );
}
