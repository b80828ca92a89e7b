import { createPublicKey, type KeyObject } from "node:crypto";
import { base58 } from "@scure/base";
import { AkshiError } from "../../base/common/errors.ts";

const PREFIX = "did:key:z";
const ED25519_CODEC = [0xed, 0x01];

export function didOf(key: KeyObject): string {
  const raw = Buffer.from(key.export({ format: "jwk" }).x ?? "", "base64url");
  return PREFIX + base58.encode(Uint8Array.of(...ED25519_CODEC, ...raw));
}

export function publicKeyOf(did: string): KeyObject {
  const bytes = /^did:key:z6Mk[1-9A-HJ-NP-Za-km-z]{44}$/.test(did)
    ? base58.decode(did.slice(PREFIX.length))
    : [];
  if (bytes.length !== 34 || ED25519_CODEC.some((byte, index) => bytes[index] !== byte)) {
    throw new AkshiError(
      "invalid_argument",
      `${JSON.stringify(did.slice(0, 100))} is not an Ed25519 did:key (did:key:z6Mk…)`,
    );
  }
  const x = Buffer.from(bytes.slice(2)).toString("base64url");
  return createPublicKey({ key: { kty: "OKP", crv: "Ed25519", x }, format: "jwk" });
}
