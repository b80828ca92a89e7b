import type { Json, JsonObject } from "../../../base/common/json.ts";
import type { AssistantMessage, ToolCall } from "../request.ts";

/**
 * A turn's items in the order in which the model wrote them, which signatures depend on. `item` is the vendor's own
 * form: all of it for reasoning, and otherwise the fields that the caller's message does not hold.
 */
export type Layout = ({ item: JsonObject } & (
  { kind: "reasoning" } | { kind: "text"; text: string } | { kind: "call"; id: string }
))[];

interface Writer {
  text(text: string, item: JsonObject): object;
  call(call: ToolCall, item: JsonObject): object;
}

/** Worth keeping only if it holds reasoning. */
export function stateOf(layout: Layout): Json | undefined {
  return layout.some(({ kind }) => kind === "reasoning") ? layout : undefined;
}

/** The turn as the model wrote it. The caller's own text and calls stand where it has changed them. */
export function replay({ content, tool_calls = [], reasoning }: AssistantMessage, write: Writer): object[] {
  const layout = (reasoning?.data ?? []) as Layout;
  const original = layout.map((one) => (one.kind === "text" ? one.text : "")).join("");
  let changed = content !== "" && content !== original ? content : undefined;
  const left = [...tool_calls];
  const items: object[] = [];
  const writeChanged = (item: JsonObject): void => {
    if (changed) items.push(write.text(changed, item));
    changed &&= "";
  };
  for (const one of layout) {
    if (one.kind === "reasoning") items.push(one.item);
    else if (one.kind === "call") {
      writeChanged({});
      const at = left.findIndex(({ id }) => id === one.id);
      if (at >= 0) items.push(...left.splice(at, 1).map((call) => write.call(call, one.item)));
    } else if (changed !== undefined) writeChanged(one.item);
    else if (one.text) items.push(write.text(one.text, one.item));
  }
  writeChanged({});
  return [...items, ...left.map((call) => write.call(call, {}))];
}
