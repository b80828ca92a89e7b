import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { AkshiError, systemCode } from "../common/errors.ts";
import { CONTROL_LIMITS } from "../limits/node.ts";
import type { DataFolder } from "../store/layout.ts";
import type { MethodName, ParamsOf, ResultOf } from "./method.ts";
import { onMessages, type Response, throughShortPath } from "./socket.ts";

interface Pending {
  resolve(result: never): void;
  reject(error: AkshiError): void;
  onItem?(item: never): void;
}

/** A connection to a running node. */
export class ControlClient {
  /** Resolves when either end has closed it. */
  readonly closed: Promise<void>;
  readonly #pending = new Map<number, Pending>();
  #nextId = 1;

  private constructor(private readonly socket: Socket) {
    onMessages(socket, Infinity, (message) => this.#receive(message as Response));
    socket.on("error", () => socket.destroy());
    this.closed = new Promise((resolve) => socket.on("close", () => resolve()));
    void this.closed.then(() => this.#pending.forEach(({ reject }) => reject(gone())));
  }

  /** Undefined when no node is running on that folder. */
  static async connect(folder: DataFolder): Promise<ControlClient | undefined> {
    if (!existsSync(folder.socket)) return undefined;
    try {
      return await throughShortPath(folder.socket, async (path) => {
        const socket = connect(path);
        await once(socket, "connect");
        return new ControlClient(socket);
      });
    } catch (error) {
      if (["ENOENT", "ECONNREFUSED", "ECONNRESET"].includes(systemCode(error) ?? "")) return undefined;
      throw error;
    }
  }

  /**
   * As `connect`, for a caller that can start a node. One that stops as its last client leaves drops those that it
   * had yet to accept, so only an answer shows that it will stay.
   */
  static async join(folder: DataFolder): Promise<ControlClient | undefined> {
    const client = await ControlClient.connect(folder);
    await client?.call("node.info", {}).catch(() => client.close());
    return client?.socket.destroyed ? undefined : client;
  }

  call<Name extends MethodName>(
    method: Name,
    params: ParamsOf<Name>,
    onItem?: (item: never) => void,
  ): Promise<ResultOf<Name>> {
    if (this.socket.destroyed) return Promise.reject(gone());
    const id = this.#nextId++;
    const request = JSON.stringify({ id, method, params });
    // The node would hang up, which looks as if it had stopped.
    if (request.length > CONTROL_LIMITS.maxRequestChars) return Promise.reject(tooLarge(request.length));
    this.socket.write(`${request}\n`);
    return new Promise((resolve, reject) => this.#pending.set(id, { resolve, reject, onItem }));
  }

  close(): void {
    this.socket.destroy();
  }

  #receive({ id, item, result, error }: Response): void {
    const pending = this.#pending.get(id);
    if (item !== undefined) return pending?.onItem?.(item as never);
    this.#pending.delete(id);
    if (error) pending?.reject(new AkshiError(error.code, error.detail));
    else pending?.resolve(result as never);
  }
}

function tooLarge(chars: number): AkshiError {
  return new AkshiError(
    "limit_exceeded",
    `the request has ${chars} characters; the limit is ${CONTROL_LIMITS.maxRequestChars}. Send less at a time.`,
  );
}

function gone(): AkshiError {
  return new AkshiError("not_running", "the node stopped before it answered");
}
