import { Buffer } from "./buffer.ts";

type Source = AsyncIterable<string | Uint8Array>;

export async function buffer(source: Source): Promise<Buffer> {
  const chunks = [];
  for await (const chunk of source) chunks.push(Buffer.from(chunk));
  return Buffer.concat(chunks);
}

export const text = async (source: Source): Promise<string> => (await buffer(source)).toString();
export const json = async (source: Source): Promise<unknown> => JSON.parse(await text(source));
export const arrayBuffer = async (source: Source): Promise<ArrayBuffer> =>
  new Uint8Array(await buffer(source)).buffer;
