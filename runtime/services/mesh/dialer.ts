import { once } from "node:events";
import { Agent, type IncomingMessage, request as post } from "node:http";
import { connect as connectTcp, type Socket } from "node:net";
import { connect, type SecureContextOptions, type TLSSocket } from "node:tls";
import * as z from "zod";
import { AkshiError, messageOf, systemCode } from "../../base/common/errors.ts";
import { clip } from "../../base/common/strings.ts";
import { validate } from "../../base/common/validate.ts";
import { parseAddress } from "../../base/config/mesh-values.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";
import { encodeBody, readBody } from "./body.ts";
import { type Call, MESH_PATH, type MessageName, MESSAGES } from "./protocol.ts";
import { didAt } from "./tls.ts";

const refusal = z.object({ detail: z.string() });

/** One connection to one peer. Nothing is sent on it until the other end has proved that it holds the peer's key. */
export class Dialer {
  /** Where the peer last answered. */
  address: string | null = null;
  #socket: TLSSocket | undefined;
  readonly #wires = new Set<Socket>();
  readonly #earlier = { bytes_sent: 0, bytes_received: 0 };
  readonly #agent = Object.assign(new Agent({ keepAlive: true, maxSockets: 1 }), {
    createConnection: () => this.#socket,
  });

  constructor(
    private readonly did: string,
    private readonly tls: SecureContextOptions,
    private readonly addresses: () => string[],
  ) {}

  get traffic(): { bytes_sent: number; bytes_received: number } {
    const total = { ...this.#earlier };
    for (const wire of this.#wires) addTraffic(total, wire);
    return total;
  }

  readonly call = (async (name: MessageName, message: unknown): Promise<unknown> => {
    const { bytes, headers } = await encodeBody(message);
    if (!this.#socket?.writable) this.#socket = await this.#connect();
    try {
      const request = post({
        agent: this.#agent,
        method: "POST",
        host: "akshi",
        path: MESH_PATH + name,
        headers,
      });
      request.on("error", () => undefined);
      request.setTimeout(MESH_LIMITS.maxSilenceMs, () =>
        request.destroy(new Error("the peer does not answer")),
      );
      const [response] = (await once(request.end(bytes), "response")) as [IncomingMessage];
      const body = await readBody(response);
      if (response.statusCode !== 200)
        throw new Error(`the peer says: ${clip(refusal.safeParse(body).data?.detail ?? "no", 500)}`);
      return validate<unknown>(MESSAGES[name].response, body, "the peer's answer");
    } catch (error) {
      this.hangUp();
      if (name !== "hello" || !["ECONNRESET", "EPIPE"].includes(systemCode(error) ?? "")) throw error;
      throw new AkshiError("forbidden", "the peer hung up. Does its config have this node's public_key?");
    }
  }) as Call;

  hangUp(): void {
    this.#socket?.destroy();
    for (const wire of this.#wires) wire.destroy();
  }

  /** Tries all addresses at once, since a dead one can take long to fail. */
  async #connect(): Promise<TLSSocket> {
    const addresses = this.addresses();
    if (addresses.length === 0)
      throw new AkshiError("not_found", "it has no endpoint, and has not been discovered");
    const tries = addresses.map((address) => this.#open(address));
    const first = await Promise.any(tries).catch(({ errors }: AggregateError) => {
      throw new AkshiError("upstream_error", errors.map(messageOf).join("; "));
    });
    for (const other of tries)
      other.then(({ socket }) => socket !== first.socket && socket.destroy()).catch(() => undefined);
    this.address = first.address;
    return first.socket;
  }

  #open(address: string): Promise<{ address: string; socket: TLSSocket }> {
    return new Promise((resolve, reject) => {
      const wire = connectTcp({ port: 0, ...parseAddress(address), noDelay: true });
      this.#wires.add(wire);
      wire.once("close", () => this.#wires.delete(wire) && addTraffic(this.#earlier, wire));
      let socket: TLSSocket | undefined;
      const fail = (why: string): void => {
        clearTimeout(timer);
        socket?.destroy();
        wire.destroy();
        reject(new Error(`${address}: ${why}`));
      };
      const timer = setTimeout(fail, MESH_LIMITS.connectTimeoutMs, "no answer");
      const watch = (layer: Socket): void => {
        layer.on("error", (error) => fail(causeOf(error)));
        layer.once("close", () => fail("closed"));
      };
      watch(wire);
      // TLS over a wire that is still connecting would hide why it failed to.
      wire.once("connect", () => {
        // No authority vouches for a node: its key is checked below.
        const secure = connect({ ...this.tls, socket: wire, rejectUnauthorized: false });
        socket = secure;
        watch(secure);
        secure.once("secureConnect", () => {
          clearTimeout(timer);
          const did = didAt(secure);
          if (did === this.did) resolve({ address, socket: secure });
          else fail(`the node there has the key ${did ?? "of no node"}, not the peer's public_key`);
        });
      });
    });
  }
}

function causeOf(error: unknown): string {
  const code = systemCode(error);
  if (code === "ECONNREFUSED")
    return "nothing listens there. Is the peer running, with this as its listen_addr?";
  return code ?? messageOf(error);
}

function addTraffic(total: { bytes_sent: number; bytes_received: number }, wire: Socket): void {
  total.bytes_sent += wire.bytesWritten;
  total.bytes_received += wire.bytesRead;
}
