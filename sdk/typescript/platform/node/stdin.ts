import { Readable } from "node:stream";
import { stdio } from "../stdio.ts";
import { process } from "./process.ts";

Object.defineProperty(process, "stdin", {
  configurable: true,
  get: () =>
    (stdio.stream ??= Object.assign(
      new Readable({
        read() {
          if (stdio.input) this.push(stdio.input);
          this.push(null);
        },
      }),
      { fd: 0 },
    )),
});
