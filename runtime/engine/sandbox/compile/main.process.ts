/** The compiler's process: Wasm on standard input, the folder to write as its argument. */
import { buffer } from "node:stream/consumers";
import { AkshiError, messageOf } from "../../../base/common/errors.ts";
import { transpileInto } from "./transpile.ts";

try {
  await transpileInto(process.argv[2] ?? "", await buffer(process.stdin));
} catch (error) {
  const detail = error instanceof AkshiError ? error.detail : `it cannot be loaded (${messageOf(error)})`;
  process.stdout.write(detail.replace(/\s+/g, " "));
  process.exitCode = 1;
}
