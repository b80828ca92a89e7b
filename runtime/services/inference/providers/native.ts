import { isObject } from "../../../base/common/json.ts";
import type { Native, Prompt } from "../request.ts";

type Body = Record<string, unknown>;

const isAssistant = (turn: unknown): boolean => isObject(turn) && turn.role === "assistant";

/**
 * The translated body, with the client's own fields in place of ours where it spoke this dialect. A turn whose
 * reasoning the host has kept stays as translated, since the client never saw that.
 */
export function asWritten(dialect: Native["dialect"], { native, messages }: Prompt, built: Body): Body {
  if (native?.dialect !== dialect) return built;
  const given = Object.entries(native.fields).filter(([, value]) => value !== undefined && value !== null);
  // The translated instructions hold the system messages, which the client's own input has too.
  const body: Body = { ...built, instructions: undefined, ...Object.fromEntries(given) };
  const recalled = messages.flatMap((one) => (one.role === "assistant" ? one.reasoning !== undefined : []));
  if (!recalled.includes(true)) return body;
  if (dialect === "responses") return { ...body, input: built.input, instructions: built.instructions };
  const translated = (built.messages as unknown[]).filter(isAssistant);
  let at = -1;
  const turns = (body.messages as unknown[]).map((turn) =>
    isAssistant(turn) && recalled[++at] ? translated[at] : turn,
  );
  return { ...body, messages: turns };
}
