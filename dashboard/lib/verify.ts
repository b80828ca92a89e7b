/** Loaded when receipts are first shown. WebCrypto would not do: plain HTTP on a LAN has none. */
import * as ed25519 from "@noble/ed25519";
import { sha256, sha512 } from "@noble/hashes/sha2.js";
import { bytesToHex, utf8ToBytes } from "@noble/hashes/utils.js";
import { base58, base64 } from "@scure/base";
import { checkExport, type Cryptography, type Verdict } from "../../runtime/record/audit/check.ts";

ed25519.hashes.sha512 = sha512;

const SLICE_MS = 20;
let turn: Promise<unknown> = Promise.resolve();
let sliceStarted = 0;

/** A check takes milliseconds, so they go one by one and let the page draw between them. */
async function takeTurn(): Promise<void> {
  if (performance.now() - sliceStarted < SLICE_MS) return;
  await new Promise((resolve) => setTimeout(resolve));
  sliceStarted = performance.now();
}

function isSigned(did: string, text: string, signature: string): boolean {
  if (!did.startsWith("did:key:z6Mk") || !signature.startsWith("ed25519:")) return false;
  const key = base58.decode(did.slice("did:key:z".length)).slice(2);
  return ed25519.verify(base64.decode(signature.slice("ed25519:".length)), utf8ToBytes(text), key, {
    zip215: false,
  });
}

const CRYPTOGRAPHY: Cryptography = {
  digest: (text) => `sha256:${bytesToHex(sha256(utf8ToBytes(text)))}`,
  isSignedBy(did, text, signature) {
    const checked = turn
      .then(takeTurn)
      .then(() => isSigned(did, text, signature))
      .catch(() => false);
    turn = checked;
    return checked;
  },
};

export function verify({ receipts, ...header }: { receipts: unknown[] }): Promise<Verdict> {
  return checkExport(header, receipts, CRYPTOGRAPHY);
}
