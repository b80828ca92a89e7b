/** One line for each feature. The node and the command line know them by this list alone. */
export { authoring } from "./authoring/index.ts";
export { chat } from "./chat/index.ts";
export { clients } from "./clients/index.ts";
export { deploy } from "./deploy/index.ts";
export { gateway } from "./gateway/index.ts";
export { mutations } from "./mutations/index.ts";
export { notify } from "./notify/index.ts";
export { packages } from "./packages/index.ts";
export { plans } from "./plans/index.ts";
export { snapshots } from "./snapshots/index.ts";
export { telemetry } from "./telemetry/index.ts";
