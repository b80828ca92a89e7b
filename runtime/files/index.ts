export { workspaceSignature } from "./list.ts";
export { realPath } from "./real-path.ts";
export { pathRefusal } from "./refusal.ts";
