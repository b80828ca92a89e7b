export { timerFunctions as default } from "../loop/timers.ts";
