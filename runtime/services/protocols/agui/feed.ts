import type { AGUIEvent } from "@ag-ui/core";
import type { NodeEvent } from "../../../base/common/events.ts";
import type { JsonObject } from "../../../base/common/json.ts";

/** An AG-UI event with its type as plain text, so that the protocol's library need not be loaded to make one. */
export type UiEvent = JsonObject & { type: `${AGUIEvent["type"]}` };

/**
 * Turns one reader's share of the node's events into AG-UI events. A tick is a run, and its agent the
 * thread. A tick that began before the reader came is left out, since a run must start with its start.
 */
export class UiFeed {
  readonly #runs = new Map<string, { runId: string; messages: number; messageId?: string }>();
  readonly #openCalls = new Set<string>();

  constructor(private readonly agents: { name: string; status: string }[]) {}

  snapshot(): UiEvent {
    const agents = this.agents.map(({ name, status }) => ({ name, status }));
    return { type: "STATE_SNAPSHOT", snapshot: { agents }, agents };
  }

  translate({ type, data }: NodeEvent): UiEvent[] {
    if (type === "agent_status") return this.#statusChange(data.name, data.status);
    if (!("agent" in data)) return [];
    const { agent } = data;
    if (type === "agent_start") this.#runs.set(agent, { runId: data.trace_id, messages: 0 });
    const run = this.#runs.get(agent);
    if (!run || ("trace_id" in data && (data.trace_id ?? run.runId) !== run.runId)) return [];
    const { runId } = run;
    const events: UiEvent[] = [];
    if (run.messageId && ["inference", "tool_call_end", "agent_complete"].includes(type)) {
      events.push({ type: "TEXT_MESSAGE_END", messageId: run.messageId });
      run.messageId = undefined;
    }
    const toolCallId = `${runId}-${"call" in data ? data.call : ""}`;
    switch (type) {
      case "agent_start":
        events.push({ type: "RUN_STARTED", threadId: agent, runId });
        break;
      case "token":
        if (!run.messageId) {
          run.messageId = `${runId}-text-${run.messages++}`;
          events.push({ type: "TEXT_MESSAGE_START", messageId: run.messageId, role: "assistant" });
        }
        if (data.text)
          events.push({
            type: "TEXT_MESSAGE_CONTENT",
            messageId: run.messageId,
            delta: data.text,
            text: data.text,
          });
        break;
      case "tool_call_start":
        events.push(
          { type: "TOOL_CALL_START", toolCallId, toolCallName: data.tool },
          { type: "TOOL_CALL_ARGS", toolCallId, delta: JSON.stringify(data.args) },
        );
        this.#openCalls.add(toolCallId);
        break;
      case "tool_call_end":
        // A call that is refused never starts.
        if (!this.#openCalls.delete(toolCallId))
          events.push({ type: "TOOL_CALL_START", toolCallId, toolCallName: data.tool });
        events.push(
          { type: "TOOL_CALL_END", toolCallId },
          { type: "TOOL_CALL_RESULT", toolCallId, messageId: `${toolCallId}-result`, content: data.result },
        );
        break;
      case "agent_complete":
        this.#runs.delete(agent);
        for (const open of this.#openCalls) if (open.startsWith(runId)) this.#openCalls.delete(open);
        events.push(
          data.error
            ? { type: "RUN_ERROR", code: data.error, message: `the tick failed with ${data.error}` }
            : { type: "RUN_FINISHED", threadId: agent, runId, duration_ms: data.duration_ms },
        );
    }
    return events.map((event) => ({ ...event, agent, run_id: runId }));
  }

  #statusChange(name: string, status: string): UiEvent[] {
    const index = this.agents.findIndex((agent) => agent.name === name);
    if (this.agents[index]?.status === status) return [];
    this.agents[index === -1 ? this.agents.length : index] = { name, status };
    const change =
      index === -1
        ? { op: "add", path: "/agents/-", value: { name, status } }
        : { op: "replace", path: `/agents/${index}/status`, value: status };
    return [{ type: "STATE_DELTA", delta: [change], agent: name }];
  }
}
