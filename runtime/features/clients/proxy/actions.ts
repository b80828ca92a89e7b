/** A proxy's requests, in both directions, described for the gate. */
import { digest } from "../../../base/common/hash.ts";
import { isObject, type JsonObject } from "../../../base/common/json.ts";
import { clip } from "../../../base/common/strings.ts";
import type { Permission } from "../../../base/config/permissions.ts";
import { serverAction, textOf } from "../../../engine/capabilities/mcp/actions.ts";
import {
  type Action,
  ActionFailure,
  type Outcome,
  type Performing,
} from "../../../engine/capabilities/operation.ts";
import type { Reply, Request } from "../../../services/protocols/mcp/message.ts";
import type { McpUpstream } from "../../../services/protocols/mcp/upstream.ts";

const LISTS =
  /^(ping|logging\/setLevel|subscriptions\/listen|(tools|prompts|resources|resources\/templates|tasks)\/list)$/;
const READS =
  /^(resources\/(read|subscribe|unsubscribe)|prompts\/get|completion\/complete|tasks\/(get|result|cancel))$/;

export const permissionFor = (method: string): Permission => (LISTS.test(method) ? "mcp.list" : "mcp.call");

/** The server's own error. Its receipt says that the request failed, and the client gets it whole. */
export class ServerFailure extends ActionFailure {
  declare readonly outcome: { facts: JsonObject; reply: Reply };
}

/** Any request but a tool call. One that is not known here may change something. */
export function requestAction(upstream: McpUpstream, { method, params }: Request): Omit<Action, "perform"> {
  const about = [params?.uri, params?.name].find((value) => typeof value === "string");
  const readOnly = LISTS.test(method) || READS.test(method);
  return {
    ...serverAction(upstream, permissionFor(method), `${upstream.config.name}/${about ?? method}`, params),
    summary: () => `${method} on MCP server ${upstream.config.name}\n${JSON.stringify(params ?? {})}`,
    readOnly,
  };
}

/** Sends a client's request as it is. */
export async function relay(
  upstream: McpUpstream,
  request: Request,
  signal: AbortSignal,
  step: Performing,
): Promise<Outcome<Reply>> {
  const { method, params = {}, id: alias } = request;
  const reply = await upstream.request(signal, async ({ client }, asking) => {
    const headers =
      method === "tools/call"
        ? await client.headersFor(upstream.tools?.get(String(params.name)), params)
        : undefined;
    const timeout = method === "subscriptions/listen" ? undefined : asking.timeout;
    return client.ask(request, { signal, timeout, headers, alias });
  });
  const facts = {
    result_hash: digest(
      [JSON.stringify(reply.result ?? reply.error), ...Object.values(reply.bulk ?? {})].join("\n"),
    ),
  };
  step.sent(facts);
  const { result = {}, error } = reply;
  if (error || result.isError === true) {
    const said = error?.message ?? textOf(result);
    const outcome = { facts, reply };
    throw new ServerFailure("upstream_error", `${upstream.config.name} failed: ${clip(said, 8000)}`, outcome);
  }
  // In the newer era, a server's requests to the client come inside a result.
  const { inputRequests } = result;
  for (const asked of isObject(inputRequests) ? Object.values(inputRequests) : [])
    await step(askingAction(upstream, asked as Request, async () => ({ result: {} })));
  return { value: reply, facts };
}

/** A request of the server's to the client, such as for sampling or elicitation. */
export function askingAction(
  upstream: McpUpstream,
  { method, params }: Request,
  ask: () => Promise<Reply>,
): Action<Reply> {
  const asked = JSON.stringify(params ?? {});
  return {
    permission: "mcp.call",
    target: `${upstream.config.name}/${method}`,
    summary: `MCP server ${upstream.config.name} asks the client for ${method}\n${asked}`,
    effect: "outside",
    readOnly: true,
    waits: true,
    secrets: upstream.secrets,
    facts: { asked_by: "server", args_hash: digest(asked) },
    async perform() {
      const value = await ask();
      return { value, facts: { result_hash: digest(JSON.stringify(value)) } };
    },
  };
}
