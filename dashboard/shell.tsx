import type { FunctionComponent, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { logOut, type ResultOf, session } from "./lib/api.ts";
import { connection, listen } from "./lib/live.ts";
import { href, type Place, place } from "./lib/place.ts";
import { type Resource, toast, useResource } from "./lib/resource.ts";
import { useSignal } from "./lib/signal.ts";
import { Empty, Page } from "./parts/basics.tsx";
import { AgentView } from "./views/agent.tsx";
import { Agents } from "./views/agents.tsx";
import { Approvals } from "./views/approvals.tsx";
import { Chats, ChatView } from "./views/chat.tsx";
import { Findings } from "./views/findings.tsx";
import { Grants } from "./views/grants.tsx";
import { Journal } from "./views/journal.tsx";
import { Logs } from "./views/logs.tsx";
import { Overview } from "./views/overview.tsx";
import { Peers } from "./views/peers.tsx";
import { Receipts } from "./views/receipts.tsx";
import { Routing } from "./views/routing.tsx";
import { Spend } from "./views/spend.tsx";
import { Tasks, TaskView } from "./views/tasks.tsx";
import { TraceView } from "./views/trace.tsx";
import { Traces } from "./views/traces.tsx";

type View = FunctionComponent<Place & { overview: Resource<ResultOf<"node.overview">> }>;

/** By heading and name: the view, and the one for a single item. */
const SECTIONS: Record<string, Record<string, [View, View?]>> = {
  Watch: { overview: [Overview], agents: [Agents, AgentView], findings: [Findings], logs: [Logs] },
  Ask: { chat: [Chats, ChatView] },
  Govern: { approvals: [Approvals], spend: [Spend], grants: [Grants], receipts: [Receipts] },
  Inspect: {
    traces: [Traces, TraceView],
    routing: [Routing],
    tasks: [Tasks, TaskView],
    journal: [Journal],
    peers: [Peers],
  },
};
const VIEWS = new Map(Object.values(SECTIONS).flatMap((views) => Object.entries(views)));
const THEMES = ["auto", "light", "dark"];
/** Keeps the badge of a hidden tab, which has no stream, up to date. */
const OVERVIEW_EVERY_MS = 20_000;
const TOAST_MS = 5000;

const titled = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1);

export function applyTheme(theme = localStorage.getItem("theme") ?? "auto"): string {
  localStorage.setItem("theme", theme);
  document.documentElement.dataset.theme = theme;
  return theme;
}

function Missing(): VNode {
  return (
    <Page title="No such page">
      <Empty title="This link leads nowhere">Choose a view from the menu.</Empty>
    </Page>
  );
}

function Toast(): VNode {
  const shown = useSignal(toast);
  useEffect(() => {
    const timer = setTimeout(() => toast.set(null), shown?.failed ? TOAST_MS * 3 : TOAST_MS);
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <div role="status">
      {shown && <p class={`toast callout ${shown.failed ? "bad" : "good"}`}>{shown.text}</p>}
    </div>
  );
}

function Menu({ view, waiting }: { view: string; waiting: number }): VNode {
  useEffect(
    () =>
      void document
        .querySelector("nav [aria-current]")
        ?.scrollIntoView({ block: "nearest", inline: "center" }),
    [view],
  );
  return (
    <nav aria-label="Views">
      {Object.entries(SECTIONS).map(([heading, views]) => (
        <div key={heading}>
          <span class="heading">{heading}</span>
          {Object.keys(views).map((name) => (
            <a key={name} href={href(name)} aria-current={name === view ? "page" : undefined}>
              {titled(name)}
              {name === "approvals" && waiting > 0 && <span class="count">{waiting}</span>}
            </a>
          ))}
        </div>
      ))}
    </nav>
  );
}

export function Shell(): VNode {
  const here = useSignal(place);
  const state = useSignal(connection);
  const [theme, setTheme] = useState(() => applyTheme());
  const overview = useResource<ResultOf<"node.overview">>(
    "overview",
    {},
    ["agents", "findings", "approvals", "spend"],
    OVERVIEW_EVERY_MS,
  );
  const { name = "", approvals_pending: waiting = 0 } = overview.data ?? {};
  useEffect(listen, []);
  useEffect(() => void scrollTo(0, 0), [here.view, here.id, here.query.page, here.query.before]);
  useEffect(() => {
    document.title = `${waiting > 0 ? `(${waiting}) ` : ""}${titled(here.view)} · ${name || "Akshi"}`;
  }, [waiting, here.view, name]);

  const Current = VIEWS.get(here.view)?.[here.id ? 1 : 0] ?? Missing;
  return (
    <div class="shell">
      <aside>
        <div class="brand">
          <strong>Akshi</strong>
          <span class="muted">{name}</span>
        </div>
        <Menu view={here.view} waiting={waiting} />
        <div class="settings">
          <span class={`pulse ${state}`}>{titled(state)}</span>
          <button
            class="quiet"
            onClick={() => setTheme(applyTheme(THEMES[(THEMES.indexOf(theme) + 1) % THEMES.length]))}
          >
            Theme: {theme}
          </button>
          {session.value?.auth && (
            <button class="quiet" onClick={() => void logOut()}>
              Log out
            </button>
          )}
        </div>
      </aside>
      <main>
        {state === "lost" && (
          <p class="callout bad offline" role="alert">
            <strong>Connection lost.</strong> What you see may be out of date. Trying again…
          </p>
        )}
        <Current key={here.id} {...here} overview={overview} />
        <Toast />
      </main>
    </div>
  );
}
