import * as z from "zod";
import { validate } from "../../base/common/validate.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";
import type { Outbound } from "../../base/network/outbound.ts";
import type { Registry } from "./local.ts";
import { alreadyPublished, type Package, verifyPackage } from "./package.ts";
import { bytesOf, expectOk, jsonOf, request } from "./request.ts";

const HOW_TO_LOG_IN = "Put that node's token in a variable, and name the variable with --api-token-env-var.";
const listing = z.array(
  z.looseObject({ id: z.string(), version: z.string(), description: z.string(), publisher: z.string() }),
);

/** Another node's packages, through its HTTP API. */
export class NodeRegistry implements Registry {
  constructor(
    private readonly url: string,
    private readonly token: string | undefined,
    private readonly network: Outbound,
  ) {}

  async list(): Promise<z.infer<typeof listing>> {
    return validate(listing, await jsonOf(await this.#get()), "the node's list");
  }

  async versions(id: string): Promise<string[]> {
    return validate(
      z.object({ versions: z.array(z.string()) }),
      await jsonOf(await this.#get(id)),
      "the node's answer",
    ).versions;
  }

  async get(id: string, version: string): Promise<Package> {
    const manifest = await jsonOf(await this.#get(id, version));
    return verifyPackage(
      manifest,
      await bytesOf(await this.#get(id, version, "wasm"), SANDBOX_LIMITS.maxModuleBytes),
    );
  }

  async put({ manifest, wasm }: Package): Promise<void> {
    const body = new FormData();
    body.set("manifest", JSON.stringify(manifest));
    body.set("wasm", new Blob([new Uint8Array(wasm)]), "agent.wasm");
    const response = await this.#send([], { method: "POST", body });
    if (response.status === 409) throw alreadyPublished(manifest);
    await expectOk(response, HOW_TO_LOG_IN);
  }

  async #get(...path: string[]): Promise<Response> {
    return expectOk(await this.#send(path), HOW_TO_LOG_IN);
  }

  #send(path: string[], init: RequestInit = {}): Promise<Response> {
    const url = [
      this.url.replace(/\/$/, ""),
      "api/v1/registry/packages",
      ...path.map(encodeURIComponent),
    ].join("/");
    return request(this.network, url, {
      ...init,
      headers: this.token ? { authorization: `Bearer ${this.token}` } : {},
    });
  }
}
