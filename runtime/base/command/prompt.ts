import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { AkshiError } from "../common/errors.ts";
import { decodeText } from "../common/text.ts";

/** Asks on the terminal. A `hidden` answer is not shown as it is typed. */
export async function ask(question: string, hidden = false): Promise<string> {
  const silent = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({
    input: process.stdin,
    output: hidden ? silent : process.stderr,
    terminal: true,
  });
  if (hidden) process.stderr.write(question);
  try {
    return await new Promise((resolve, reject) => {
      lines.once("close", () => reject(new AkshiError("cancelled", "no answer was given")));
      lines.question(question).then(resolve, reject);
    });
  } finally {
    lines.close();
    if (hidden) process.stderr.write("\n");
  }
}

export async function readStandardInput(maxBytes: number, advice: string): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    if ((length += chunk.length) > maxBytes)
      throw new AkshiError("limit_exceeded", `standard input is over ${maxBytes} bytes. ${advice}`);
    chunks.push(chunk);
  }
  return decodeText(Buffer.concat(chunks));
}
