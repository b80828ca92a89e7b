/** A verifier that follows docs/receipts.md, and shares no code with the product. */
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import * as ed25519 from "@noble/ed25519";

const BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";

function canonical(value) {
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  return `{${Object.keys(value)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${canonical(value[key])}`)}}`;
}

export async function assertSigned(did, { signature, ...rest }) {
  const number = [...did.slice("did:key:z".length)].reduce(
    (sum, digit) => sum * 58n + BigInt(BASE58.indexOf(digit)),
    0n,
  );
  const key = Buffer.from(number.toString(16), "hex").subarray(2);
  const bytes = Buffer.from(signature.slice("ed25519:".length), "base64");
  assert.ok(await ed25519.verifyAsync(bytes, Buffer.from(canonical(rest)), key), "bad signature");
}

/** Returns how many receipts it checked. */
export async function secondOpinion({ receipts, ...header }) {
  await assertSigned(header.node, header);
  let at = 0;
  for (const head of header.heads) {
    await assertSigned(header.node, head);
    let prev = head.prev;
    for (let seq = head.first_seq; seq <= head.seq; seq++) {
      const { hash, signature, ...body } = receipts[at++];
      assert.deepEqual([body.agent, body.did, body.seq, body.prev], [head.agent, head.did, seq, prev]);
      assert.equal(hash, `sha256:${createHash("sha256").update(canonical(body)).digest("hex")}`);
      await assertSigned(body.did, { ...body, signature });
      prev = hash;
    }
    assert.equal(prev, head.hash);
  }
  assert.equal(at, receipts.length);
  return at;
}
