import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { messageOf } from "../../runtime/base/common/errors.ts";
import { printable } from "../../runtime/base/common/strings.ts";
import type { Approval } from "../../runtime/engine/policy/approval-store.ts";
import type { Task } from "../../runtime/services/tasks/task.ts";
import { postForLines } from "../lib/api.ts";
import { asText } from "../lib/format.ts";
import { href, type Place } from "../lib/place.ts";
import { act, useResource } from "../lib/resource.ts";
import { Badge, Callout, Card, Empty, Loaded, Page } from "../parts/basics.tsx";
import { Inbox } from "./inbox.tsx";

type Line =
  { type: "mine" | "text" | "progress" | "failure"; text: string } | { type: "approval"; approval: Approval };
type Item = Line | { type: "sent"; id: string } | { type: "ended"; task: Task };

function withItem(lines: Line[], item: Item): Line[] {
  const last = lines.at(-1);
  if (item.type === "sent") return lines;
  if (item.type === "ended") {
    const { status, output, error } = item.task;
    if (status !== "completed") return [...lines, { type: "failure", text: error ?? status }];
    // A route that failed in mid-answer has left words that are not the answer's.
    return [...(last?.type === "text" ? lines.slice(0, -1) : lines), { type: "text", text: asText(output) }];
  }
  if (item.type === "text" && last?.type === "text")
    return [...lines.slice(0, -1), { type: "text", text: last.text + item.text }];
  const same = (line: Line): boolean =>
    line.type === "approval" && item.type === "approval" && line.approval.id === item.approval.id;
  return lines.some(same) ? lines.map((line) => (same(line) ? item : line)) : [...lines, item];
}

function Shown({ line }: { line: Line }): VNode {
  if (line.type === "failure") return <Callout tone="bad">{printable(line.text)}</Callout>;
  if (line.type !== "approval") return <p class={`said ${line.type}`}>{printable(line.text)}</p>;
  const { approval } = line;
  if (approval.status === "pending") return <Inbox requests={[approval]} />;
  return (
    <p class="said progress">
      <Badge word={approval.status} /> {printable(approval.target)}
    </p>
  );
}

export function ChatView({ id: agent = "" }: Place): VNode {
  const conversation = useMemo(() => `dashboard-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`, []);
  const gone = useMemo(() => new AbortController(), []);
  const [lines, setLines] = useState<Line[]>([]);
  const [text, setText] = useState("");
  const [task, setTask] = useState<string | null>(null);
  const form = useRef<HTMLFormElement>(null);
  useEffect(() => () => gone.abort(), [gone]);
  useEffect(() => void form.current?.scrollIntoView({ block: "nearest" }), [lines]);
  const add = (item: Item): void => setLines((old) => withItem(old, item));

  async function say(): Promise<void> {
    if (task !== null || !text.trim()) return;
    setTask("");
    setText("");
    add({ type: "mine", text });
    try {
      for await (const item of postForLines<Item>(
        "chat/stream",
        { agent, text, conversation },
        gone.signal,
      )) {
        if (item.type === "sent") setTask(item.id);
        add(item);
      }
    } catch (error) {
      add({ type: "failure", text: messageOf(error) });
    }
    setTask(null);
  }

  return (
    <Page title={`Chat with ${agent}`}>
      <div class="stack" role="log">
        {lines.map((line, at) => (
          <Shown key={at} line={line} />
        ))}
      </div>
      <form class="say" ref={form} onSubmit={(event) => (event.preventDefault(), void say())}>
        <textarea
          aria-label="Message"
          placeholder="Enter sends. Shift and Enter starts a line."
          value={text}
          onInput={({ currentTarget }) => setText(currentTarget.value)}
          onKeyDown={(event) => {
            // Letters typed here are not the approval keys.
            event.stopPropagation();
            if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
            event.preventDefault();
            void say();
          }}
        />
        {task ? (
          <button
            type="button"
            class="danger"
            onClick={() => void act(`a2a/tasks/${task}/cancel`, {}, "It was stopped.")}
          >
            Stop
          </button>
        ) : (
          <button disabled={task !== null}>Send</button>
        )}
      </form>
    </Page>
  );
}

export function Chats(): VNode {
  const agents = useResource<{ name: string; description: string }[]>("chat/agents", {}, ["agents"]);
  return (
    <Page title="Chat">
      <Loaded from={agents}>
        {(all) =>
          all.length === 0 ? (
            <Card>
              <Empty title="No agent takes tasks">
                Add one with <code>template = "assistant"</code>.
              </Empty>
            </Card>
          ) : (
            <div class="stack">
              {all.map(({ name, description }) => (
                <a key={name} class="card task" href={href(`chat/${encodeURIComponent(name)}`)}>
                  <b>{name}</b>
                  <span class="muted">{printable(description)}</span>
                </a>
              ))}
            </div>
          )
        }
      </Loaded>
    </Page>
  );
}
