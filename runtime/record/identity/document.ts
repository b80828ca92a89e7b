import type { JsonObject } from "../../base/common/json.ts";

/** The DID document of a did:key, or of the did:web name that the operator gave the same key. */
export function didDocument(did: string, webDid: string | null): JsonObject {
  const publicKeyMultibase = did.slice("did:key:".length);
  const id = webDid ?? did;
  const key = `${id}#${webDid ? "key-1" : publicKeyMultibase}`;
  return {
    "@context": "https://www.w3.org/ns/did/v1",
    id,
    alsoKnownAs: webDid ? [did] : undefined,
    verificationMethod: [{ id: key, type: "Ed25519VerificationKey2020", controller: id, publicKeyMultibase }],
    authentication: [key],
    assertionMethod: [key],
  };
}
