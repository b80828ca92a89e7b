/** Mutual TLS 1.3, in which a certificate only carries a node's key. Names, dates and issuers count for nothing. */
import "reflect-metadata";
import { createPublicKey, webcrypto, X509Certificate } from "node:crypto";
import type { SecureContextOptions, TLSSocket } from "node:tls";
import { X509CertificateGenerator } from "@peculiar/x509";
import { didOf } from "../../record/identity/did.ts";
import type { Signer } from "../../record/identity/signer.ts";

const ED25519 = { name: "Ed25519" };

export async function tlsOptionsOf({ key }: Signer): Promise<SecureContextOptions> {
  const { subtle } = webcrypto;
  const publicKey = createPublicKey(key).export({ format: "der", type: "spki" });
  const keys = {
    privateKey: await subtle.importKey(
      "pkcs8",
      key.export({ format: "der", type: "pkcs8" }),
      ED25519,
      false,
      ["sign"],
    ),
    publicKey: await subtle.importKey("spki", publicKey, ED25519, true, ["verify"]),
  };
  const certificate = await X509CertificateGenerator.createSelfSigned(
    { name: "CN=akshi", keys: keys as CryptoKeyPair, signingAlgorithm: ED25519 },
    webcrypto as Crypto,
  );
  return {
    key: key.export({ format: "pem", type: "pkcs8" }),
    cert: certificate.toString("pem"),
    minVersion: "TLSv1.3",
  };
}

/** The key that the other end has proved that it holds. */
export function didAt(socket: TLSSocket): string | undefined {
  const raw: Buffer | undefined = socket.getPeerCertificate()?.raw;
  try {
    const key = raw && new X509Certificate(raw).publicKey;
    return key?.asymmetricKeyType === "ed25519" ? didOf(key) : undefined;
  } catch {
    return undefined;
  }
}
