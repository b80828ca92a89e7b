import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";
import { ModelFailure } from "./failure.ts";
import type { Ending, ModelEvent } from "./providers/provider.ts";
import type { ReasoningFilter } from "./reasoning.ts";

export interface CallText {
  id: string;
  name: string;
  json: string;
}

const { maxAnswerChars, maxTools } = INFERENCE_LIMITS;

/** Reads a stream to its end. The text is left in `filter`. */
export async function collect(
  events: AsyncIterable<ModelEvent>,
  filter: ReasoningFilter,
  onText?: (text: string) => void,
): Promise<Ending & { calls: CallText[] }> {
  const calls = new Map<number, CallText>();
  const show = (text: string): void => void (text && onText?.(text));
  let chars = 0;
  for await (const event of events) {
    if (event.type === "done") {
      show(filter.end());
      return { ...event, calls: [...calls.values()] };
    }
    if (event.type === "reasoning") filter.sawReasoning();
    else chars += (event.type === "text" ? event.text : event.json).length;
    if (event.type === "tool") {
      const { id = "", name = "", json = "" } = calls.get(event.index) ?? {};
      calls.set(event.index, { id: event.id || id, name: event.name || name, json: json + event.json });
    }
    if (chars > maxAnswerChars || calls.size > maxTools)
      throw new ModelFailure(
        "output",
        `the answer passed ${maxAnswerChars} characters or ${maxTools} tool calls`,
      );
    if (event.type === "text") show(filter.push(event.text));
  }
  throw new ModelFailure("passing", "the stream ended before the answer did");
}
