import "../../guest/globals/crypto.ts";
import { md5, sha1 } from "@noble/hashes/legacy.js";
import { sha224, sha256, sha384, sha512 } from "@noble/hashes/sha2.js";
import type { CHash } from "@noble/hashes/utils.js";
import { copyOf } from "./bytes.ts";

const HASHES = new Map<string, CHash>(Object.entries({ md5, sha1, sha224, sha256, sha384, sha512 }));

export function hashNamed(name: string): CHash {
  const hash = HASHES.get(name.toLowerCase().replace("-", ""));
  if (hash) return hash;
  throw new DOMException(
    `there is no digest "${name}". Use one of ${[...HASHES.keys()].join(", ")}.`,
    "NotSupportedError",
  );
}

async function digest(algorithm: AlgorithmIdentifier, data: BufferSource): Promise<ArrayBuffer> {
  return copyOf(hashNamed(typeof algorithm === "string" ? algorithm : algorithm.name)(copyOf(data))).buffer;
}

Object.assign(globalThis.crypto, { subtle: { digest } });
