/** The SDK for agents that run inside Akshi's sandbox. `akshi build` resolves it as `akshi-sdk`. */
import type { Context } from "./context.ts";

export { context, type Context } from "./context.ts";
export type { Job, LogLevel } from "./core.ts";
export type { SqlParams, SqlValue } from "./database.ts";
export { AkshiError } from "./errors.ts";
export type { Chunk, FileEntry, TailOptions } from "./files.ts";
export type { Finding, Severity } from "./findings.ts";
export { Follower, type Batch, type FollowOptions } from "./follow.ts";
export type { HttpOptions, HttpResponse } from "./http.ts";
export type * from "./inference.ts";
export { clip, promptRoom } from "./text.ts";
export type { JournalEntry, JournalFound, JournalMatch, JournalQuery } from "./journal.ts";
export type { McpResult, McpTool } from "./mcp.ts";
export type { SendOptions, Task } from "./tasks.ts";
export type { AgentTool, AgentTools } from "./tools.ts";

/** Export a class or an object of this shape. Its fields last between ticks only as a cache. */
export interface Agent {
  tick(ctx: Context): void | Promise<void>;
}
