/** Each vendor's own client, doing one tool loop against a node's gateway. */
import Anthropic from "@anthropic-ai/sdk";
import OpenAI from "openai";

const parameters = { type: "object", properties: { city: { type: "string" } }, required: ["city"] };
const tool = { name: "weather", description: "Today's weather" };
const question = { role: "user", content: "Weather in Oslo?" };

export const clientsOf = (url, apiKey) => ({
  openai: new OpenAI({ baseURL: `${url}/v1`, apiKey }),
  anthropic: new Anthropic({ baseURL: url, apiKey, authToken: null }),
});

/** Each gives the call that the model made, and its answer to the result. */
export const LOOPS = {
  async chat({ openai }, model, stream) {
    const ask = (messages) => {
      const body = { model, messages, tools: [{ type: "function", function: { ...tool, parameters } }] };
      return stream
        ? openai.chat.completions.stream(body).finalChatCompletion()
        : openai.chat.completions.create(body);
    };
    const { message } = (await ask([question])).choices[0];
    const [{ id, function: called }] = message.tool_calls;
    const last = await ask([question, message, { role: "tool", tool_call_id: id, content: "3 degrees" }]);
    return [called.name, JSON.parse(called.arguments), last.choices[0].message.content];
  },

  async responses({ openai }, model, stream) {
    const ask = (more) => {
      const body = { model, tools: [{ type: "function", ...tool, parameters }], ...more };
      return stream ? openai.responses.stream(body).finalResponse() : openai.responses.create(body);
    };
    const first = await ask({ input: question.content });
    const call = first.output.find(({ type }) => type === "function_call");
    const result = { type: "function_call_output", call_id: call.call_id, output: "3 degrees" };
    const last = await ask(
      stream
        ? { input: [question, ...first.output, result] }
        : { previous_response_id: first.id, input: [result] },
    );
    return [call.name, JSON.parse(call.arguments), last.output[0].content[0].text];
  },

  async messages({ anthropic }, model, stream) {
    const ask = (messages) => {
      const body = { model, max_tokens: 2000, messages, tools: [{ ...tool, input_schema: parameters }] };
      return stream ? anthropic.messages.stream(body).finalMessage() : anthropic.messages.create(body);
    };
    const { content } = await ask([question]);
    const call = content.find(({ type }) => type === "tool_use");
    const result = { type: "tool_result", tool_use_id: call.id, content: "3 degrees" };
    const last = await ask([question, { role: "assistant", content }, { role: "user", content: [result] }]);
    return [call.name, call.input, last.content[0].text];
  },
};
