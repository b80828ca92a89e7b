/** What nodes say to each other. Each message is a POST of JSON to `/mesh/v1/NAME`. */
import * as z from "zod";
import { topicName } from "../../base/config/sections/sync.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";
import { TASK_LIMITS } from "../../base/limits/tasks.ts";
import { agentName, changeHash, didKey, writerId } from "../journal/format.ts";
import { TASK_STATES } from "../tasks/task.ts";

export const MESH_PATH = "/mesh/v1/";
const count = z.int().min(0);

/** How much of one writer a node has. */
const holding = z.object({ writer: writerId, node: didKey, topic: topicName, count });
export type Holding = z.infer<typeof holding>;
const holdings = z.array(holding).max(MESH_LIMITS.maxWriters * 2);

/** `send`: push what I lack. `wait`: I get it elsewhere. `decline`: I do not take this writer. */
const answer = z.object({
  writer: writerId,
  count,
  head: changeHash.nullable(),
  wish: z.enum(["send", "wait", "decline"]),
});
export type Answer = z.infer<typeof answer>;
export const answers = z.array(answer).max(MESH_LIMITS.maxWriters * 2);

/** Each is checked by itself, so that a bad one holds up no other. */
export const envelopes = z.array(z.unknown()).max(MESH_LIMITS.maxEnvelopes);

const taskId = z.uuid();
const note = z.string().max(TASK_LIMITS.maxNoteChars).optional();
const sentTask = z.object({
  id: taskId,
  from: z.string().min(1).max(TASK_LIMITS.maxNameChars),
  to: agentName,
  input: z.string(),
  depth: count,
  timeout_ms: z.int().min(1).max(TASK_LIMITS.maxTimeoutMs).nullable(),
});
export type SentTask = z.infer<typeof sentTask>;
const report = z.object({
  id: taskId,
  status: z.enum(TASK_STATES),
  progress: note,
  error: note,
  output: z.string().optional(),
});
export type TaskReport = z.infer<typeof report>;
const some = <Item extends z.ZodType>(item: Item) => z.array(item).max(MESH_LIMITS.maxTasks);

const agents = z.object({
  agents: z.array(z.object({ name: agentName, did: didKey })).max(MESH_LIMITS.maxWritersPerNode),
});

export const MESSAGES = {
  /** Each side names the agents that the other may send tasks to. */
  hello: { request: agents, response: agents },
  /** With `holdings`, the peer cannot call this node, which must fetch what it lacks. */
  compare: {
    request: z.object({ digest: z.string().max(64) }),
    response: z.object({ same: z.boolean(), holdings: holdings.optional() }),
  },
  offer: { request: z.object({ holdings }), response: z.object({ answers }) },
  push: { request: z.object({ holdings, envelopes }), response: z.object({ answers }) },
  pull: { request: z.object({ answers }), response: z.object({ holdings, envelopes }) },
  tasks: {
    request: z.object({
      send: some(sentTask),
      ask: some(taskId),
      cancel: some(taskId),
      reports: some(report),
    }),
    response: z.object({ reports: z.array(report).max(MESH_LIMITS.maxTasks * 2) }),
  },
};

export type MessageName = keyof typeof MESSAGES;
export type RequestOf<Name extends MessageName> = z.infer<(typeof MESSAGES)[Name]["request"]>;
export type ResponseOf<Name extends MessageName> = z.infer<(typeof MESSAGES)[Name]["response"]>;
export type Call = <Name extends MessageName>(
  name: Name,
  request: RequestOf<Name>,
) => Promise<ResponseOf<Name>>;
