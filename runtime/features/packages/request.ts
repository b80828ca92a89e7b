import { AkshiError, messageOf } from "../../base/common/errors.ts";
import { type Json, parseJson } from "../../base/common/json.ts";
import { PACKAGE_LIMITS } from "../../base/limits/packages.ts";
import type { Outbound } from "../../base/network/outbound.ts";

export const isLoopback = (hostname: string): boolean => /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);

/** `fetch` drops `Authorization` on a redirect to another origin. */
export async function request(
  network: Outbound,
  url: string | URL,
  init: RequestInit = {},
): Promise<Response> {
  try {
    return await network.fetch(url, {
      ...init,
      signal: AbortSignal.timeout(PACKAGE_LIMITS.requestTimeoutMs),
    });
  } catch (error) {
    throw new AkshiError(
      "upstream_error",
      `${new URL(url).origin} cannot be reached (${messageOf((error as Error).cause ?? error)})`,
    );
  }
}

export async function bytesOf(response: Response, maxBytes: number): Promise<Buffer<ArrayBuffer>> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of response.body ?? []) {
    if ((length += chunk.length) > maxBytes)
      throw new AkshiError(
        "limit_exceeded",
        `${response.url} sent more than ${maxBytes} bytes. Check the address.`,
      );
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export async function jsonOf(response: Response): Promise<Json> {
  return parseJson(
    (await bytesOf(response, PACKAGE_LIMITS.maxDocumentBytes)).toString(),
    `the answer of ${response.url}`,
  );
}

/** Gives a good response back. `howToLogIn` is the advice for a refused one. */
export async function expectOk(response: Response, howToLogIn: string): Promise<Response> {
  if (response.ok) return response;
  const body = (await bytesOf(response, PACKAGE_LIMITS.maxDocumentBytes)).toString("utf8", 0, 300).trim();
  const said = `${response.url.replace(/\?.*/, "")} answered ${response.status}: ${body || response.statusText}`;
  if (response.status === 401 || response.status === 403)
    throw new AkshiError("unauthorized", `${said}. ${howToLogIn}`);
  throw new AkshiError(response.status === 404 ? "not_found" : "upstream_error", said);
}
