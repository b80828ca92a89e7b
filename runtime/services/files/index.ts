export { workspaceSignature } from "./list.ts";
export { realPath } from "./real-path.ts";
export { type Closed, type PathChecker, pathChecker, type PathRequest } from "./refusal.ts";
