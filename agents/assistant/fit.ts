/** Keeps a conversation within the model's window. */
import type { ChatMessage, Route } from "akshi-sdk";

/** Fewer than English takes, as code and JSON take more tokens. */
const CHARS_PER_TOKEN = 3;
/** Well under the host's limit on one request, and cheap in fuel. */
const MAX_CHARS = 600_000;
const LEFT_OUT = "[Left out to save room.]";
const MIN_RESULT_CHARS = 500;

/** In characters, for the largest window: the router passes over a route that is too small. */
export function roomFor(routes: Route[]): number {
  const tokens = routes.map(
    ({ context_tokens: window, max_output_tokens: cap }) => window - Math.min(cap, window / 4),
  );
  return Math.min(Math.max(...tokens) * CHARS_PER_TOKEN, MAX_CHARS);
}

const sizeOf = (message: ChatMessage): number =>
  (message.content?.length ?? 0) +
  (message.role === "assistant" ? JSON.stringify(message.tool_calls ?? []).length : 0) +
  32;

/** The oldest exchanges give way first, each whole. Then the current task's results shrink, oldest first. */
export function fitted(earlier: ChatMessage[], current: ChatMessage[], room: number): ChatMessage[] {
  let over = [...earlier, ...current].reduce((sum, message) => sum + sizeOf(message), -room);
  let start = 0;
  for (const message of earlier) {
    if (over <= 0 && message.role === "user") break;
    over -= sizeOf(message);
    start++;
  }
  const shrunk = current.map((message): ChatMessage => {
    if (over <= 0 || message.role !== "tool" || message.content.length <= 2 * MIN_RESULT_CHARS)
      return message;
    const kept = Math.floor(Math.max(MIN_RESULT_CHARS, message.content.length - over - LEFT_OUT.length));
    over -= message.content.length - kept - LEFT_OUT.length;
    return {
      ...message,
      content:
        String(message.content)
          .slice(0, kept)
          .replace(/[\ud800-\udbff]$/, "") + LEFT_OUT,
    };
  });
  return [...earlier.slice(start), ...shrunk];
}
