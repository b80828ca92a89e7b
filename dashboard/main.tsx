import { createParser } from "eventsource-parser";
import { type JSX, render } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Finding } from "../runtime/store/findings.ts";
import type { AgentStatus } from "../runtime/supervisor/agent.ts";

const SHOWN_FINDINGS = 200;
const linked = new URLSearchParams(location.hash.slice(1)).get("token");
if (linked) {
  sessionStorage.setItem("token", linked);
  history.replaceState(null, "", "/");
}

async function get(path: string): Promise<Response> {
  const headers = { authorization: `Bearer ${sessionStorage.getItem("token")}` };
  const response = await fetch(`/api/v1/${path}`, { headers });
  if (!response.ok) throw new Error(response.status === 401 ? "login" : "lost");
  return response;
}

function App(): JSX.Element {
  const [agents, setAgents] = useState<AgentStatus[]>([]);
  const [findings, setFindings] = useState<Finding[]>([]);
  const [trouble, setTrouble] = useState("");

  function onEvent({ event, data }: { event?: string; data: string }): void {
    if (event === "agent_status") {
      const status = JSON.parse(data) as AgentStatus;
      setAgents((all) => all.map((agent) => (agent.name === status.name ? status : agent)));
    } else if (event === "finding") {
      const finding = JSON.parse(data) as Finding;
      setFindings((all) => [finding, ...all.filter(({ id }) => id !== finding.id)].slice(0, SHOWN_FINDINGS));
    }
  }

  async function listen(): Promise<void> {
    const reader = (await get("events")).body?.pipeThrough(new TextDecoderStream()).getReader();
    setAgents((await (await get("status")).json()) as AgentStatus[]);
    const page = await get(`findings?latest=true&limit=${SHOWN_FINDINGS}`);
    setFindings(((await page.json()) as { findings: Finding[] }).findings.reverse());
    setTrouble("");
    const parser = createParser({ onEvent });
    for (let read = await reader?.read(); read?.value; read = await reader?.read()) parser.feed(read.value);
    throw new Error("lost");
  }

  function connect(): void {
    listen().catch((error: Error) => {
      setTrouble(error.message);
      setTimeout(connect, 2000);
    });
  }
  useEffect(connect, []);

  return (
    <main>
      <h1>Akshi</h1>
      {trouble === "login" ? (
        <label>
          Token, from <code>akshi token</code>{" "}
          <input
            type="password"
            onInput={(event) => sessionStorage.setItem("token", event.currentTarget.value)}
          />
        </label>
      ) : (
        trouble && <p role="alert">The node cannot be reached. Trying again.</p>
      )}
      <h2>Agents</h2>
      <table>
        <tr>
          <th>Name</th>
          <th>State</th>
          <th>Ticks</th>
          <th>Error</th>
        </tr>
        {agents.map(({ name, status, ticks, error }) => (
          <tr key={name}>
            <td>{name}</td>
            <td class={status}>{status}</td>
            <td>{ticks}</td>
            <td>{error?.detail}</td>
          </tr>
        ))}
      </table>
      <h2>Findings</h2>
      <table>
        <tr>
          <th>Severity</th>
          <th>Count</th>
          <th>Agent</th>
          <th>Finding</th>
        </tr>
        {findings.map(({ id, severity, count, agent, title, detail }) => (
          <tr key={id}>
            <td class={severity}>{severity}</td>
            <td>{count}</td>
            <td>{agent}</td>
            <td>
              <details>
                <summary>{title}</summary>
                <pre>{detail}</pre>
              </details>
            </td>
          </tr>
        ))}
      </table>
    </main>
  );
}

render(<App />, document.body);
