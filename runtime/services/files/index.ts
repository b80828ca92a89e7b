export { workspaceSignature } from "./list.ts";
export { realPath } from "./real-path.ts";
export { type PathChecker, pathChecker, pathRefusal } from "./refusal.ts";
