// A streamed tool call with OpenAI's client. It needs capabilities = ["inference"].
import OpenAI from "openai";

const client = new OpenAI();
const tools: OpenAI.ChatCompletionTool[] = [
  {
    type: "function",
    function: {
      name: "weather",
      description: "The weather in a city",
      parameters: { type: "object", properties: { city: { type: "string" } }, required: ["city"] },
    },
  },
];
const messages: OpenAI.ChatCompletionMessageParam[] = [
  { role: "user", content: "What is the weather in Oslo?" },
];

for (;;) {
  const stream = client.chat.completions.stream({ model: "gpt-4o-mini", messages, tools });
  stream.on("content", (text) => process.stdout.write(text));
  const message = await stream.finalMessage();
  if (!message.tool_calls?.length) break;
  messages.push(message);
  for (const call of message.tool_calls) {
    const { city } = JSON.parse(call.function.arguments);
    messages.push({ role: "tool", tool_call_id: call.id, content: `4 °C and rain in ${city}` });
  }
}
