declare module "akshi:runtime/files@0.1.0" {
  interface Entry {
    name: string;
    identity: string;
    size: bigint;
    modifiedMs: bigint;
  }
  interface TailOptions {
    maxBytes: number;
    maxLines: number;
    flush: boolean;
    acceptCopy: boolean;
  }
  interface Chunk {
    lines: string[];
    firstLine: bigint;
    continued: boolean;
    restarted: boolean;
    more: boolean;
    bytesLeft: bigint;
    identity: string;
    cursor: string;
  }
  export function read(path: string): string;
  export function readBytes(path: string): Uint8Array;
  export function find(directory: string, pattern: string): Entry[];
  export function tail(path: string, cursor: string | undefined, options: TailOptions): Chunk;
  export function write(path: string, content: Uint8Array): void;
  export function append(path: string, content: Uint8Array): void;
  export function remove(path: string): void;
}
