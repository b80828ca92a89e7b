import { userInfo } from "node:os";

/** Who is at the command line, for receipts. Only the data folder's owner can reach the node that way. */
export function localOperator(): string {
  try {
    return `cli:${userInfo().username}`;
  } catch {
    return `cli:${process.getuid?.()}`;
  }
}
