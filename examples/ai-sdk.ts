// A streamed tool call with Vercel's AI SDK. It needs capabilities = ["inference"].
import { openai } from "@ai-sdk/openai";
import { stepCountIs, streamText, tool } from "ai";
import * as z from "zod";

const result = streamText({
  model: openai("gpt-4o-mini"),
  prompt: "What is the weather in Oslo?",
  tools: {
    weather: tool({
      description: "The weather in a city",
      inputSchema: z.object({ city: z.string() }),
      execute: async ({ city }) => `4 °C and rain in ${city}`,
    }),
  },
  stopWhen: stepCountIs(5),
});

for await (const part of result.fullStream) {
  if (part.type === "text-delta") process.stdout.write(part.text);
  if (part.type === "error") throw part.error;
}
