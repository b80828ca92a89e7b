import type { IncomingMessage, OutgoingHttpHeaders } from "node:http";
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { AkshiError, messageOf, systemCode } from "../../base/common/errors.ts";
import { parseExactJson } from "../../base/common/json.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";

/** Below this, compression saves less than it costs. */
const COMPRESS_FROM_BYTES = 2048;

const tooLarge = (): AkshiError =>
  new AkshiError(
    "limit_exceeded",
    `the message is over ${MESH_LIMITS.maxMessageBytes} bytes. Send less at a time.`,
  );

export async function encodeBody(value: unknown): Promise<{ bytes: Buffer; headers: OutgoingHttpHeaders }> {
  const plain = Buffer.from(JSON.stringify(value));
  const compresses = plain.length >= COMPRESS_FROM_BYTES;
  const bytes = compresses ? await promisify(gzip)(plain, { level: 1, chunkSize: 256 * 1024 }) : plain;
  const headers = { "content-type": "application/json", "content-length": bytes.length };
  return { bytes, headers: compresses ? { ...headers, "content-encoding": "gzip" } : headers };
}

export async function readBody(message: IncomingMessage): Promise<unknown> {
  const { maxMessageBytes } = MESH_LIMITS;
  if (Number(message.headers["content-length"]) > maxMessageBytes) throw tooLarge();
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of message as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > maxMessageBytes) throw tooLarge();
    chunks.push(chunk);
  }
  let bytes: Buffer = Buffer.concat(chunks);
  if (message.headers["content-encoding"] === "gzip") {
    bytes = await promisify(gunzip)(bytes, { maxOutputLength: maxMessageBytes, chunkSize: 256 * 1024 }).catch(
      (error: unknown) => {
        if (systemCode(error) === "ERR_BUFFER_TOO_LARGE") throw tooLarge();
        throw new AkshiError("invalid_argument", `the message is not gzip (${messageOf(error)})`);
      },
    );
  }
  return parseExactJson(bytes.toString(), "the message");
}
