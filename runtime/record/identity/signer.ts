import { createPrivateKey, type KeyObject, sign, verify } from "node:crypto";
import canonicalize from "canonicalize";
import { memoize } from "../../base/common/memoize.ts";
import { didOf, publicKeyOf } from "./did.ts";

const PKCS8_PREFIX = Buffer.from("302e020100300506032b657004220420", "hex");
const SIGNATURE = /^ed25519:([A-Za-z0-9+/]{85}[AQgw]==)$/;

/** RFC 8785 JSON: the bytes that get hashed and signed. */
export function canonical(value: object): string {
  return canonicalize(value) ?? "";
}

/** An Ed25519 key. Its signatures read `ed25519:` and then base64. */
export class Signer {
  readonly did: string;

  constructor(readonly key: KeyObject) {
    this.did = didOf(key);
  }

  static fromSeed(seed: Uint8Array): Signer {
    return new Signer(
      createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, seed]), format: "der", type: "pkcs8" }),
    );
  }

  sign(message: string | Uint8Array): string {
    return `ed25519:${sign(null, Buffer.from(message), this.key).toString("base64")}`;
  }

  /** Adds `signature`, over the canonical JSON of the rest. `type` keeps one kind from passing as another. */
  seal<const T extends { type: string }>(document: T): T & { signature: string } {
    return { ...document, signature: this.sign(canonical(document)) };
  }
}

/** Receipts and journal entries come in runs by one signer, and decoding a key costs as much as a check. */
const cachedKeyOf = memoize(publicKeyOf, 4096);

function signatureBytes(signature: string): Buffer {
  return Buffer.from((typeof signature === "string" && SIGNATURE.exec(signature)?.[1]) || "", "base64");
}

/** Throws if `did` is not a did:key. */
export function isSignedBy(did: string, message: string | Uint8Array, signature: string): boolean {
  return verify(null, Buffer.from(message), cachedKeyOf(did), signatureBytes(signature));
}

/** On Node's thread pool. False, too, if `did` is not a did:key. */
export function isSignedByAsync(
  did: string,
  message: string | Uint8Array,
  signature: string,
): Promise<boolean> {
  return new Promise<boolean>((resolve) => {
    verify(null, Buffer.from(message), cachedKeyOf(did), signatureBytes(signature), (error, valid) =>
      resolve(!error && valid),
    );
  }).catch(() => false);
}

/** Checks a document that `seal` made. */
export function isSealedBy(did: string, { signature, ...document }: { signature: string }): boolean {
  return isSignedBy(did, canonical(document), signature);
}
