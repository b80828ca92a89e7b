// A streamed tool call with Anthropic's client. It needs capabilities = ["inference"].
import Anthropic from "@anthropic-ai/sdk";

const client = new Anthropic();
const tools: Anthropic.Tool[] = [
  {
    name: "weather",
    description: "The weather in a city",
    input_schema: { type: "object", properties: { city: { type: "string" } }, required: ["city"] },
  },
];
const messages: Anthropic.MessageParam[] = [{ role: "user", content: "What is the weather in Oslo?" }];

for (;;) {
  const { content } = await client.messages
    .stream({ model: "claude-haiku-4-5", max_tokens: 1024, messages, tools })
    .on("text", (text) => process.stdout.write(text))
    .finalMessage();
  const results = content
    .filter((block) => block.type === "tool_use")
    .map(({ id, input }): Anthropic.ToolResultBlockParam => {
      const { city } = input as { city: string };
      return { type: "tool_result", tool_use_id: id, content: `4 °C and rain in ${city}` };
    });
  if (results.length === 0) break;
  messages.push({ role: "assistant", content }, { role: "user", content: results });
}
