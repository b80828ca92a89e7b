export { types as default } from "./util.ts";
