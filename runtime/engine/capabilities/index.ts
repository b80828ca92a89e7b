/** One line for each capability. Each takes the parts that it names, and gives its operations. */
export { configOperations } from "./config/index.ts";
export { databaseOperations } from "./database/index.ts";
export { filesystemOperations } from "./filesystem/index.ts";
export { findingsOperations } from "./findings/index.ts";
export { httpOperations } from "./http/index.ts";
export { inferenceOperations } from "./inference/index.ts";
export { journalOperations } from "./journal/index.ts";
export { mcpOperations } from "./mcp/index.ts";
export { requestOperations } from "./requests/index.ts";
export { taskOperations } from "./tasks/index.ts";
export { utilityOperations } from "./utility/index.ts";
export { websocketOperations } from "./websocket/index.ts";
