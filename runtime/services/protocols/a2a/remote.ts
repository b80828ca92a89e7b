/** A client for outside A2A agents, of 1.0 or 0.3. It reaches the network only through the `fetch` that it is given. */
import {
  AgentCard,
  CancelTaskRequest,
  GetTaskRequest,
  SendMessageRequest,
  type Task,
  TaskState,
} from "@a2a-js/sdk";
import {
  type Client,
  ClientFactory,
  DefaultAgentCardResolver,
  JsonRpcTransportFactory,
} from "@a2a-js/sdk/client";
import * as z from "zod";
import type { Json } from "../../../base/common/json.ts";
import { asText, checkSize, type Ending } from "../../tasks/task.ts";
import type { Report } from "../../tasks/tasks.ts";
import { partOf, valueOf } from "./convert.ts";

/** Where a task is. It is stored, so that a later look needs no card. */
const placeSchema = z.object({ version: z.literal(1), id: z.string(), interfaces: z.array(z.unknown()) });
type Place = z.infer<typeof placeSchema>;

const legacyCompat = { enabled: true };

function clientAt({ interfaces }: Pick<Place, "interfaces">, fetchImpl: typeof fetch): Promise<Client> {
  const factory = new ClientFactory({
    transports: [new JsonRpcTransportFactory({ fetchImpl, legacyCompat })],
  });
  return factory.createFromAgentCard(
    AgentCard.fromJSON({ supportedInterfaces: interfaces, capabilities: {} }),
  );
}

/** `target` is the agent's base URL, or that of its card. */
export async function sendRemote(
  target: string,
  messageId: string,
  input: Json,
  fetchImpl: typeof fetch,
): Promise<Report> {
  const url = new URL(target);
  if (!url.pathname.endsWith(".json"))
    url.pathname = `${url.pathname.replace(/\/$/, "")}/.well-known/agent-card.json`;
  const card = await new DefaultAgentCardResolver({ fetchImpl, legacyCompat }).resolve(url.href, "");
  const interfaces = (card.supportedInterfaces ?? []).filter(
    ({ protocolBinding }) => protocolBinding === "JSONRPC",
  );
  if (interfaces.length === 0) throw new Error("its card offers no JSON-RPC interface");
  const client = await clientAt({ interfaces }, fetchImpl);
  const answer = await client.sendMessage(
    SendMessageRequest.fromJSON({
      message: { messageId, role: "ROLE_USER", parts: [partOf(input)] },
      configuration: { returnImmediately: true },
    }),
  );
  // An agent may answer with a message, and make no task.
  if ("parts" in answer) return { remote: "", started: true, ending: completed(valueOf(answer.parts)) };
  return reportOf(answer, JSON.stringify({ version: 1, id: answer.id, interfaces } satisfies Place));
}

export async function askRemote(
  verb: "get" | "cancel",
  remote: string,
  fetchImpl: typeof fetch,
): Promise<Report> {
  const { id, interfaces } = placeSchema.parse(JSON.parse(remote));
  const client = await clientAt({ interfaces }, fetchImpl);
  const get = (): Promise<Task> => client.getTask(GetTaskRequest.fromJSON({ id, historyLength: 0 }));
  const cancel = (): Promise<Task> =>
    client.cancelTask(CancelTaskRequest.fromJSON({ id })).catch((error: unknown) => {
      if (isNamed(error, "TaskNotCancelableError")) return get();
      throw error;
    });
  try {
    return reportOf(await (verb === "get" ? get() : cancel()), remote);
  } catch (error) {
    if (!isNamed(error, "TaskNotFoundError")) throw error;
    return { remote, started: false, ending: failed("the outside agent no longer knows the task") };
  }
}

/** Each of the SDK's entry points has its own copy of the error classes, so `instanceof` will not do. */
function isNamed(error: unknown, name: string): boolean {
  return error instanceof Error && error.name.endsWith(name);
}

const failed = (reason: string): Ending => ({ status: "failed", error: `upstream_error: ${reason}` });

function completed(value: Json): Ending {
  const output = JSON.stringify(value);
  try {
    checkSize(output, "the outside agent's output");
    return { status: "completed", output };
  } catch (error) {
    return { status: "failed", error: (error as Error).message };
  }
}

function reportOf({ status, artifacts = [] }: Task, remote: string): Report {
  const said = status?.message ? valueOf(status.message.parts) : null;
  const note = said === null ? undefined : asText(said);
  const ended = (ending: Ending): Report => ({ remote, started: true, ending });
  switch (status?.state) {
    case TaskState.TASK_STATE_COMPLETED:
      return ended(completed(valueOf(artifacts.flatMap(({ parts }) => parts)) ?? said));
    case TaskState.TASK_STATE_CANCELED:
      return ended({ status: "cancelled", error: "cancelled: at the outside agent" });
    case TaskState.TASK_STATE_FAILED:
    case TaskState.TASK_STATE_REJECTED:
      return ended(failed(note ?? "the outside agent gave no reason"));
    case TaskState.TASK_STATE_INPUT_REQUIRED:
    case TaskState.TASK_STATE_AUTH_REQUIRED:
      // A task of ours carries one message, so it would wait for ever.
      return ended(failed(`the outside agent needs more to go on: ${note ?? "it does not say what"}`));
    default:
      return { remote, started: status?.state === TaskState.TASK_STATE_WORKING, progress: note };
  }
}
