/** Addresses and keys, as the mesh's config and commands take them. */
import { isIPv4, isIPv6 } from "node:net";
import { base58 } from "@scure/base";
import * as z from "zod";

export interface Address {
  host: string;
  port: number;
}

export function parseAddress(text: string): Address | undefined {
  const [, bracketed, plain, digits] = /^(?:\[([\da-f:.]+)\]|([\w.-]{1,253})):(\d{1,5})$/i.exec(text) ?? [];
  const host = bracketed ?? plain;
  if (!host || Number(digits) > 65_535 || (bracketed && !isIPv6(bracketed))) return undefined;
  if (/^[\d.]+$/.test(host) && !isIPv4(host)) return undefined;
  return { host, port: Number(digits) };
}

export function formatAddress({ host, port }: Address): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

export const address = z
  .string()
  .refine((text) => parseAddress(text)?.port, 'must be a host and a port, such as "192.168.1.20:4820"');

const BASE64_KEY = /^[A-Za-z0-9+/]{42}[AEIMQUYcgkosw048]=$/;
const ED25519_CODEC = [0xed, 0x01];

export const wireguardKey = z.string().regex(BASE64_KEY, "must be a WireGuard key: 44 characters of base64");

/** The did:key of what `akshi mesh keygen` prints, or of a did:key. */
export function didOfPublicKey(text: string): string | undefined {
  if (BASE64_KEY.test(text))
    return `did:key:z${base58.encode(Uint8Array.of(...ED25519_CODEC, ...Buffer.from(text, "base64")))}`;
  const [, encoded] = /^did:key:z(6Mk[1-9A-HJ-NP-Za-km-z]{44})$/.exec(text) ?? [];
  const bytes = base58.decode(encoded ?? "");
  return ED25519_CODEC.every((byte, index) => bytes[index] === byte) ? text : undefined;
}
