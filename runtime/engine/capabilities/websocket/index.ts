import * as z from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import type { Redactor } from "../../../base/common/redactor.ts";
import { BROKER_LIMITS } from "../../../base/limits/broker.ts";
import type { Broker } from "../../../services/broker/broker.ts";
import type { Channel } from "../../../services/broker/channel.ts";
import { type Action, type Caller, type Operation, operation, type Outcome } from "../operation.ts";

const channelName = z.string().max(200);

/** A channel is the name of one of the agent's endpoints with `transport = "ws"`. */
export function websocketOperations({ broker }: { broker: Broker }): Operation[] {
  function onChannel(
    name: string,
    { agent }: Caller,
    use: (channel: Channel, secrets: Redactor) => Promise<Outcome<unknown>>,
  ): Omit<Action, "permission"> {
    const endpoint = agent.endpoints.find((one) => one.transport === "ws" && one.name === name);
    if (!endpoint) {
      const quoted = JSON.stringify(name);
      throw new AkshiError(
        "endpoint_denied",
        `there is no channel ${quoted}. To allow it, add [[agents.endpoints]] with name = ${quoted}, transport = "ws" and a url`,
      );
    }
    return {
      target: name,
      effect: "outside",
      waits: true,
      resource: { kind: "endpoint", url: new URL(endpoint.url), endpoint },
      secrets: broker.guessedFor(endpoint),
      perform: async ({ secrets }) => use(await broker.channel(agent.name, endpoint), secrets),
    };
  }

  return [
    operation(
      "host.ws-send",
      "websocket.send",
      z.tuple([channelName, z.string()]),
      ([name, message], caller) => {
        const bytes = Buffer.byteLength(message);
        if (bytes > BROKER_LIMITS.maxMessageBytes) {
          throw new AkshiError(
            "limit_exceeded",
            `the message has ${bytes} bytes; the limit is ${BROKER_LIMITS.maxMessageBytes}. Split it.`,
          );
        }
        return {
          ...onChannel(name, caller, async (channel) => ({
            value: await channel.send(message, caller.signal),
          })),
          summary: `send on ${name}\n\n${message}`,
          facts: { content_hash: digest(message) },
        };
      },
      { risk: "communications", rehearsed: { reply: () => undefined } },
    ),

    operation(
      "host.ws-receive",
      "websocket.receive",
      z.tuple([channelName]),
      ([name], caller) => ({
        ...onChannel(name, caller, async (channel, secrets) => {
          const value = await channel.receive(caller.signal, secrets);
          return { value, facts: { content_hash: digest(value) } };
        }),
        readOnly: true,
      }),
      { rehearsed: { reply: nextScripted } },
    ),
  ];
}

function nextScripted(queue: string[]): string | undefined {
  if (queue.length === 0) throw new AkshiError("deadline_exceeded", "no message came");
  return queue.shift();
}
