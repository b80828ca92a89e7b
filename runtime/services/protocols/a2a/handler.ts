import {
  AgentCard,
  type CancelTaskRequest,
  type GetTaskRequest,
  type ListTasksRequest,
  type ListTasksResponse,
  type SendMessageRequest,
  type StreamResponse,
  type SubscribeToTaskRequest,
  type Task,
} from "@a2a-js/sdk";
import * as errors from "@a2a-js/sdk/errors";
import type { A2ARequestHandler } from "@a2a-js/sdk/server";
import { AkshiError } from "../../../base/common/errors.ts";
import type { JsonObject } from "../../../base/common/json.ts";
import { TASK_LIMITS } from "../../../base/limits/tasks.ts";
import { parseTime } from "../../../base/store/page.ts";
import { changesOf } from "../../tasks/changes.ts";
import { isFinal, payloadOf, TASK_STATES, type TaskRow } from "../../tasks/task.ts";
import type { Tasks } from "../../tasks/tasks.ts";
import { A2A_STATES, contextIdOf, toA2aTask, valueOf } from "./convert.ts";

/** One request's surroundings. */
export interface A2aCall {
  tasks: Tasks;
  card: JsonObject;
  /** The agent that the URL names, if it names one. */
  agent: string | undefined;
  /** The agents that take tasks. */
  receivers: string[];
  sender: string;
  /** Aborts when the client has gone. Its task goes on. */
  signal: AbortSignal;
}

const noPush = (): Promise<never> => Promise.reject(new errors.PushNotificationNotSupportedError());

/** A2A's operations on our durable tasks. The SDK does the wire formats of both versions. */
export class A2aHandler implements A2ARequestHandler {
  constructor(private readonly call: A2aCall) {}

  createTaskPushNotificationConfig = noPush;
  getTaskPushNotificationConfig = noPush;
  listTaskPushNotificationConfigs = noPush;
  deleteTaskPushNotificationConfig = noPush;

  async getAgentCard(): Promise<AgentCard> {
    return AgentCard.fromJSON(this.call.card);
  }

  getAuthenticatedExtendedAgentCard(): Promise<never> {
    return Promise.reject(new errors.UnsupportedOperationError("there is no extended card"));
  }

  async sendMessage(request: SendMessageRequest): Promise<Task> {
    const { returnImmediately, historyLength } = request.configuration ?? {};
    const row = this.#send(request);
    return toA2aTask(returnImmediately ? row : await this.call.tasks.wait(row.id, this.call.signal), {
      historyLength,
    });
  }

  async *sendMessageStream(request: SendMessageRequest): AsyncGenerator<StreamResponse, void, undefined> {
    yield* this.#stream(this.#send(request).id);
  }

  async *resubscribe({ id }: SubscribeToTaskRequest): AsyncGenerator<StreamResponse, void, undefined> {
    if (isFinal(this.#find(id).status))
      throw new errors.UnsupportedOperationError(`task ${id} has ended: get it instead`);
    yield* this.#stream(id);
  }

  async getTask({ id, historyLength }: GetTaskRequest): Promise<Task> {
    return toA2aTask(this.#find(id), { historyLength });
  }

  async cancelTask({ id }: CancelTaskRequest): Promise<Task> {
    const { status } = this.#find(id);
    if (isFinal(status) && status !== "cancelled")
      throw new errors.TaskNotCancelableError(`task ${id} has already ended as ${status}`);
    return toA2aTask(this.call.tasks.cancel(id, this.call.sender));
  }

  async listTasks(request: ListTasksRequest): Promise<ListTasksResponse> {
    const {
      pageSize = 50,
      pageToken,
      historyLength,
      includeArtifacts = false,
      statusTimestampAfter: after,
    } = request;
    if (!(pageSize >= 1 && pageSize <= 100) || !/^\d*$/.test(pageToken))
      throw new errors.RequestMalformedError("pageSize is 1 to 100, and pageToken comes from the last page");
    const { store } = this.call.tasks;
    const status = TASK_STATES.find((state) => A2A_STATES[state] === request.status);
    const changedMs = after ? asMalformed(() => parseTime(after, "statusTimestampAfter")) : undefined;
    const query = { agent: this.call.agent, context: request.contextId || undefined, status, changedMs };
    // No task of ours is ever in A2A's other states.
    if (request.status && !status) return { tasks: [], nextPageToken: "", pageSize, totalSize: 0 };
    const rows = store
      .list({ ...query, before: pageToken ? Number(pageToken) : undefined }, pageSize, true)
      .reverse();
    const last = rows.at(-1)?.seq ?? 0;
    return {
      tasks: rows.map((row) => toA2aTask(row, { historyLength, artifacts: includeArtifacts })),
      nextPageToken: store.count({ ...query, before: last }) > 0 ? String(last) : "",
      pageSize,
      totalSize: store.count(query),
    };
  }

  #find(id: string): TaskRow {
    const [row] = this.call.tasks.store.select("id = ?", id);
    if (!row || row.recipient !== (this.call.agent ?? row.recipient)) throw new errors.TaskNotFoundError();
    return row;
  }

  /** The message's id is the idempotency key, so a client that sends again gets the same task. */
  #send({ message, metadata, tenant, configuration }: SendMessageRequest): TaskRow {
    if (
      !message?.messageId ||
      message.messageId.length > TASK_LIMITS.maxNameChars ||
      message.parts.length === 0
    )
      throw new errors.RequestMalformedError("a message needs a messageId and at least one part");
    if (configuration?.taskPushNotificationConfig) throw new errors.PushNotificationNotSupportedError();
    if (message.taskId && this.#find(message.taskId))
      throw new errors.UnsupportedOperationError(
        "a task takes one message. Send a new one with the same contextId.",
      );
    if (message.parts.some(({ content }) => content?.$case !== "text" && content?.$case !== "data"))
      throw new errors.ContentTypeNotSupportedError("only text and data parts are taken");
    const { tasks, agent, receivers, sender } = this.call;
    const named: unknown = agent ?? message.metadata?.agent ?? metadata?.agent ?? (tenant || undefined);
    const recipient = named ?? (receivers.length === 1 ? receivers[0] : undefined);
    if (typeof recipient !== "string")
      throw new errors.RequestMalformedError(
        `set metadata.agent to an agent that takes tasks: ${receivers.join(", ") || "there is none"}`,
      );
    return asMalformed(() =>
      tasks.send({
        sender,
        recipient,
        key: message.messageId,
        input: payloadOf(JSON.stringify(valueOf(message.parts)), "the message"),
        context: message.contextId ? JSON.stringify({ id: message.contextId }) : null,
      }),
    );
  }

  async *#stream(taskId: string): AsyncGenerator<StreamResponse, void, undefined> {
    let first = true;
    for await (const row of changesOf(this.call.tasks, taskId, this.call.signal)) {
      const task = toA2aTask(row);
      const about = { taskId, contextId: contextIdOf(row), metadata: undefined };
      if (first) yield { payload: { $case: "task", value: task } };
      for (const artifact of first ? [] : task.artifacts)
        yield {
          payload: { $case: "artifactUpdate", value: { ...about, artifact, append: false, lastChunk: true } },
        };
      if (!first) yield { payload: { $case: "statusUpdate", value: { ...about, status: task.status } } };
      first = false;
    }
  }
}

/** A refusal that the client can mend is its error; a full queue or disk is the server's. */
function asMalformed<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    const clients = error instanceof AkshiError && error.httpStatus < 429;
    throw clients ? new errors.RequestMalformedError(error.message) : error;
  }
}
