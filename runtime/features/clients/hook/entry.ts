/** The hook runs before each of a client's tool calls, so it is also built as one script, which starts sooner. */
import { parseArgs } from "node:util";
import { runHook } from "./run.ts";

const text = { type: "string" } as const;
const options = { config: { ...text, short: "c" }, agent: { ...text, short: "a" }, profile: text };

/** False when the flags are for the full command to explain. */
export function start(args: string[]): boolean {
  try {
    const { values } = parseArgs({ args, options });
    if (values.profile) process.env.AKSHI_PROFILE = values.profile;
    void runHook(values);
    return true;
  } catch {
    return false;
  }
}
