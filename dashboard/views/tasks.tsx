import type { VNode } from "preact";
import { printable } from "../../runtime/base/common/strings.ts";
import type { Task, TaskState } from "../../runtime/services/tasks/task.ts";
import { asText, moment } from "../lib/format.ts";
import { href, type Place } from "../lib/place.ts";
import { act, useResource } from "../lib/resource.ts";
import { Badge, Callout, Card, Exact, Facts, Loaded, Page, When } from "../parts/basics.tsx";
import { Applied } from "../parts/filters.tsx";

const LIMIT = 20;
const PREVIEW_CHARS = 200;
/** What each column says when it is empty. */
const COLUMNS: Partial<Record<TaskState, string>> = {
  pending: "Nothing is queued. Send a task with: akshi task send",
  running: "No agent is at work on one.",
  completed: "None has completed.",
  failed: "None has failed.",
};
const SET_ASIDE: typeof COLUMNS = { cancelled: "None was cancelled.", skipped: "None was skipped." };

function Lane({ status, agent, hint }: { status: string; agent?: string; hint: string }): VNode {
  const latest = useResource<Task[]>("a2a/tasks", { status, agent, limit: LIMIT }, ["tasks"]);
  const count = latest.data?.length;
  return (
    <section class="lane">
      <h2>
        <Badge word={status} /> <span class="muted">{count === LIMIT ? `latest ${LIMIT}` : count}</span>
      </h2>
      {count === 0 && <p class="muted">{hint}</p>}
      <Loaded from={latest}>
        {(tasks) =>
          tasks
            .toSorted((a, b) => b.seq - a.seq)
            .map((task) => (
              <a key={task.id} class="card task" href={href(`tasks/${task.id}`)}>
                <b>{task.name ?? task.to}</b>
                <span class="preview">
                  {printable(asText(task.input).slice(0, PREVIEW_CHARS).replace(/\s+/g, " "))}
                </span>
                {(task.error ?? task.progress) && (
                  <small class={task.error ? "clipped failure" : "clipped"}>
                    {task.error ?? task.progress}
                  </small>
                )}
                <small class="muted">
                  from {task.from}, <When at={task.created_at} />
                </small>
              </a>
            ))
        }
      </Loaded>
    </section>
  );
}

export function Tasks({ query: { agent, aside } }: Place): VNode {
  const tools = (
    <>
      <Applied name="agent" />
      <a href={href("tasks", { agent, aside: aside ? undefined : 1 })}>
        {aside ? "Back to the board" : "Cancelled and skipped"}
      </a>
    </>
  );
  return (
    <Page title="Tasks" tools={tools}>
      <div class="board">
        {Object.entries(aside ? SET_ASIDE : COLUMNS).map(([status, hint]) => (
          <Lane key={status} status={status} agent={agent} hint={hint} />
        ))}
      </div>
    </Page>
  );
}

async function retry(id: string): Promise<void> {
  const again = await act<Task>(`a2a/tasks/${id}/retry`, {}, "The task was sent again.");
  if (again) location.assign(href(`tasks/${again.id}`));
}

export function TaskView({ id = "" }: Place): VNode {
  const resource = useResource<Task>(`a2a/tasks/${id}`, {}, ["tasks"]);
  const status = resource.data?.status;
  const tools =
    status === "pending" || status === "running" ? (
      <button
        class="danger"
        onClick={() => void act(`a2a/tasks/${id}/cancel`, {}, "The task was cancelled.")}
      >
        Cancel
      </button>
    ) : (
      status && <button onClick={() => void retry(id)}>Send again</button>
    );
  return (
    <Page title={<>Task {status && <Badge word={status} />}</>} tools={tools}>
      <Loaded from={resource}>
        {(task) => (
          <>
            {task.error && <Callout tone="bad">{task.error}</Callout>}
            <Card>
              <Facts
                rows={{
                  Id: <code>{task.id}</code>,
                  From: task.from,
                  To: task.to,
                  Sent: moment(task.created_at),
                  Ended: task.completed_at && moment(task.completed_at),
                  Attempts: task.attempts,
                  Progress: task.progress,
                  "Depends on": task.depends_on?.join(", "),
                  Input: <Exact value={task.input} />,
                  Output: task.output !== null && <Exact value={task.output} />,
                }}
              />
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}
