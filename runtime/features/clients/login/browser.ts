/** Sends a person to an authorization server, and waits on loopback for their browser to come back (RFC 8252). */
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { createInterface } from "node:readline";
import { note } from "../../../base/command/output.ts";
import { AkshiError, messageOf } from "../../../base/common/errors.ts";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import type { Visitor } from "../../../services/protocols/mcp/oauth.ts";

export async function withVisitor<T>(
  port: number,
  openBrowser: boolean,
  work: (visitor: Visitor) => Promise<T>,
): Promise<T> {
  const state = randomUUID();
  let arrive: (params: URLSearchParams) => void = () => undefined;
  /** Any page can send a browser here, so only an address with our state counts. */
  const accept = (address: string): boolean => {
    const params = new URLSearchParams(address.trim().replace(/^[^?]*\?|#.*$/g, ""));
    if (params.get("state") === state) arrive(params);
    return params.get("state") === state;
  };
  const server = createServer(({ url = "" }, response) => {
    const ours = accept(url);
    response
      .writeHead(ours ? 200 : 400, { "content-type": "text/plain; charset=utf-8", connection: "close" })
      .end(
        ours
          ? "You can close this page, and go back to the terminal.\n"
          : "This is not the login that Akshi waits for.\n",
      );
  });
  await once(server.listen(port, "127.0.0.1"), "listening").catch((error: unknown) => {
    throw new AkshiError(
      "conflict",
      `cannot listen for the browser (${messageOf(error)}). Change oauth.callback_port.`,
    );
  });

  async function visit(url: URL): Promise<URLSearchParams> {
    note(
      `Log in at this address:\n\n${url.href}\n\nIf the browser is on another machine, paste here the address at which it ends.`,
    );
    if (openBrowser) open(url);
    const pasted = createInterface({ input: process.stdin }).on("line", (line) => {
      if (line.trim() && !accept(line)) note("That is not the address of this login.");
    });
    const { loginTimeoutMs } = PROTOCOL_LIMITS;
    const late = new AkshiError(
      "deadline_exceeded",
      `no one logged in within ${loginTimeoutMs / 1000} s. Run the command again.`,
    );
    return new Promise<URLSearchParams>((resolve, reject) => {
      arrive = resolve;
      setTimeout(reject, loginTimeoutMs, late).unref();
    }).finally(() => {
      pasted.close();
      process.stdin.destroy();
    });
  }
  try {
    return await work({
      redirectUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}/callback`,
      state,
      visit,
    });
  } finally {
    server.close().closeAllConnections();
  }
}

function open({ href }: URL): void {
  const usual = process.platform === "darwin" ? "open" : "xdg-open";
  const [program, ...args] =
    process.env.BROWSER?.split(" ").filter(Boolean) ?? (process.stderr.isTTY ? [usual] : []);
  if (program)
    spawn(program, [...args, href], { stdio: "ignore", detached: true })
      .on("error", () => undefined)
      .unref();
}
