import { hash } from "node:crypto";

export function sha256Hex(data: string | Uint8Array): string {
  return hash("sha256", data, "hex");
}

/** A hash as stored formats write it, with the name of its algorithm. */
export function digest(data: string | Uint8Array): string {
  return `sha256:${sha256Hex(data)}`;
}
