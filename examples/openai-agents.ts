// A streamed tool call with OpenAI's Agents SDK. It needs capabilities = ["inference"].
import { Agent, run, tool } from "@openai/agents";
import * as z from "zod";

const weather = tool({
  name: "weather",
  description: "The weather in a city",
  parameters: z.object({ city: z.string() }),
  execute: async ({ city }) => `4 °C and rain in ${city}`,
});
const agent = new Agent({ name: "Forecaster", instructions: "Answer briefly.", tools: [weather] });

const result = await run(agent, "What is the weather in Oslo?", { stream: true });
result.toTextStream({ compatibleWithNodeStreams: true }).pipe(process.stdout);
await result.completed;
