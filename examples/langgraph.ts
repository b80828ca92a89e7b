// A streamed tool call in a LangGraph graph. It needs capabilities = ["inference"].
import { tool } from "@langchain/core/tools";
import { MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { ToolNode, toolsCondition } from "@langchain/langgraph/prebuilt";
import { ChatOpenAI } from "@langchain/openai";
import * as z from "zod";

const weather = tool(async ({ city }) => `4 °C and rain in ${city}`, {
  name: "weather",
  description: "The weather in a city",
  schema: z.object({ city: z.string() }),
});
const model = new ChatOpenAI({ model: "gpt-4o-mini" }).bindTools([weather]);

const graph = new StateGraph(MessagesAnnotation)
  .addNode("model", async ({ messages }) => ({ messages: [await model.invoke(messages)] }))
  .addNode("tools", new ToolNode([weather]))
  .addEdge(START, "model")
  .addConditionalEdges("model", toolsCondition)
  .addEdge("tools", "model")
  .compile();

const question = { role: "user", content: "What is the weather in Oslo?" };
for await (const [chunk, { langgraph_node }] of await graph.stream(
  { messages: [question] },
  { streamMode: "messages" },
)) {
  if (langgraph_node === "model") process.stdout.write(chunk.text);
}
