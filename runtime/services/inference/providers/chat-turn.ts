import * as z from "zod";
import { isObject, type Json, type JsonObject } from "../../../base/common/json.ts";
import type { ModelEvent } from "./provider.ts";

const text = z.string().nullish();
const json = z.custom<Json>();
const toolCall = z.object({
  index: z.number().nullish(),
  id: text,
  function: z.object({ name: text, arguments: json.optional() }).nullish(),
  extra_content: json.optional(),
});
const part = z.object({ type: text, text, thinking: json.optional() });
export const deltaSchema = z.object({
  content: z.union([z.string(), z.array(z.union([z.string(), part]))]).nullish(),
  refusal: text,
  reasoning: text.catch(null),
  reasoning_content: text.catch(null),
  reasoning_details: z.array(z.custom<JsonObject>(isObject)).nullish().catch(null),
  tool_calls: z.array(toolCall).nullish(),
});

/** The fields that go back on the assistant's message, and on each of its calls by position. */
export type ChatState = {
  reasoning_content?: string;
  reasoning_details?: JsonObject[];
  extra_content?: Record<number, Json>;
};

interface Call {
  place: number;
  id: string;
  name: string;
  json: string;
}

/** Reads the deltas of one chat completion, in the many forms that servers give them. */
export class ChatTurn {
  refused = false;
  readonly #state: ChatState = {};
  /** The latest call at each index that the server has used. */
  readonly #atIndex = new Map<number, Call>();
  #calls = 0;

  get state(): ChatState | undefined {
    return Object.keys(this.#state).length > 0 ? this.#state : undefined;
  }

  *read(delta: z.infer<typeof deltaSchema>): Generator<ModelEvent> {
    const { content, reasoning_content: thought } = delta;
    if (typeof thought === "string")
      this.#state.reasoning_content = (this.#state.reasoning_content ?? "") + thought;
    if (thought || delta.reasoning) yield { type: "reasoning", text: thought || (delta.reasoning ?? "") };
    for (const detail of delta.reasoning_details ?? []) this.#addDetail(detail);
    for (const one of [content ?? []].flat()) {
      if (typeof one !== "string" && /thinking|reasoning/.test(one.type ?? ""))
        yield { type: "reasoning", text: thoughtIn(one.thinking ?? one.text) };
      else if (typeof one !== "string" && one.type === "refusal") this.refused = true;
      else {
        const piece = typeof one === "string" ? one : one.text;
        if (piece) yield { type: "text", text: piece };
      }
    }
    if (delta.refusal) this.refused = true;
    for (const [position, piece] of (delta.tool_calls ?? []).entries())
      yield this.#addCall(piece.index ?? position, piece);
  }

  #addCall(index: number, piece: z.infer<typeof toolCall>): ModelEvent {
    const given = piece.function?.arguments ?? "";
    const next = {
      id: piece.id ?? "",
      name: piece.function?.name ?? "",
      json: typeof given === "string" ? given : JSON.stringify(given),
    };
    let call = this.#atIndex.get(index);
    if (!call || isAnother(call, next))
      this.#atIndex.set(index, (call = { place: this.#calls++, id: "", name: "", json: "" }));
    call.id ||= next.id;
    call.name ||= next.name;
    call.json += next.json;
    if (piece.extra_content) (this.#state.extra_content ??= {})[call.place] = piece.extra_content;
    return { type: "tool", index: call.place, id: call.id, name: call.name, json: next.json };
  }

  /** One block comes as fragments in a row, and its signature holds only for the whole. */
  #addDetail(detail: JsonObject): void {
    const details = (this.#state.reasoning_details ??= []);
    const last = details.at(-1);
    const field = { "reasoning.text": "text", "reasoning.summary": "summary" }[String(detail.type)];
    const startsAnother = last?.signature && detail.text;
    if (!field || !last || last.type !== detail.type || last.index !== detail.index || startsAnother)
      return void details.push({ ...detail });
    const whole = `${last[field] ?? ""}${detail[field] ?? ""}`;
    for (const [key, value] of Object.entries(detail)) if (value !== null && value !== "") last[key] = value;
    last[field] = whole;
  }
}

/** Gemini sends parallel calls at one index, at times with no ids. Other servers repeat the id or the name with each piece. */
function isAnother(call: Call, next: Omit<Call, "place">): boolean {
  const newId = next.id !== "" && call.id !== "" && next.id !== call.id;
  if (next.name && call.name && (newId || next.name !== call.name)) return true;
  return (newId || (next.name !== "" && next.json.trimStart().startsWith("{"))) && isWhole(call.json);
}

function isWhole(json: string): boolean {
  try {
    return json.trimEnd().endsWith("}") && isObject(JSON.parse(json));
  } catch {
    return false;
  }
}

function thoughtIn(value: Json | undefined): string {
  if (Array.isArray(value)) return value.map(thoughtIn).join("");
  return isObject(value) ? thoughtIn(value.text) : String(value ?? "");
}
