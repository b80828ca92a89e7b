import { createPrivateKey, generateKeyPairSync, hkdfSync, type KeyObject } from "node:crypto";
import { chmodSync, existsSync, readFileSync, statSync } from "node:fs";
import { createOnce } from "../../base/common/atomic.ts";
import { AkshiError, messageOf } from "../../base/common/errors.ts";
import type { DataFolder } from "../../base/store/layout.ts";
import { Signer } from "./signer.ts";

/** The node's key, and the keys derived from it. */
export class Identity {
  readonly node: Signer;
  readonly #seed: Buffer;
  readonly #agents = new Map<string, Signer>();

  constructor(key: KeyObject) {
    this.node = new Signer(key);
    this.#seed = Buffer.from(key.export({ format: "jwk" }).d ?? "", "base64url");
  }

  static create(folder: DataFolder): void {
    folder.create();
    const { privateKey } = generateKeyPairSync("ed25519");
    createOnce(folder.nodeKey, privateKey.export({ format: "pem", type: "pkcs8" }), 0o600);
  }

  /** Reads the node's key, or makes one in a data folder that no node has used. */
  static open(folder: DataFolder): Identity {
    if (!existsSync(folder.root)) folder.create();
    if (!existsSync(folder.nodeKey)) {
      if (folder.used) {
        throw new AkshiError(
          "storage_error",
          `${folder.nodeKey} is missing, but the data folder is in use. Restore the key from a backup.`,
        );
      }
      Identity.create(folder);
    }
    try {
      if (statSync(folder.nodeKey).mode & 0o077) chmodSync(folder.nodeKey, 0o600);
      const key = createPrivateKey(readFileSync(folder.nodeKey));
      if (key.asymmetricKeyType !== "ed25519") throw new Error(`it is a key for ${key.asymmetricKeyType}`);
      return new Identity(key);
    } catch (error) {
      throw new AkshiError(
        "storage_error",
        `${folder.nodeKey} cannot be read as an Ed25519 key (${messageOf(error)}). Restore it from a backup.`,
      );
    }
  }

  /** 32 secret bytes for one purpose. HKDF is one-way, so they reveal neither the node's key nor any other. */
  derive(purpose: string): Buffer {
    return Buffer.from(hkdfSync("sha256", this.#seed, "", `akshi/v1/${purpose}`, 32));
  }

  agent(name: string): Signer {
    let signer = this.#agents.get(name);
    if (!signer) this.#agents.set(name, (signer = Signer.fromSeed(this.derive(`agent/${name}`))));
    return signer;
  }
}
