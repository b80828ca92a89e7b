/** `wasi:filesystem`, as the gate's operations on whole files. A descriptor is only a path: each use is judged. */
import { createHash } from "node:crypto";
import { AkshiError, DENIALS } from "../../../../base/common/errors.ts";
import { FILE_LIMITS } from "../../../../base/limits/files.ts";
import { type Ask, type Imports, InputStream, type IoError, OutputStream, type PollableClass } from "./io.ts";

type Kind = "directory" | "regular-file";
type Status = { directory: boolean; size: number; modifiedMs: number };
type OpenFlags = Partial<Record<"create" | "directory" | "exclusive" | "truncate", boolean>>;
type Flags = Partial<Record<"read" | "write", boolean>>;

const CODES: Record<string, string> = {
  not_found: "no-entry",
  limit_exceeded: "file-too-large",
  invalid_argument: "invalid",
  conflict: "exist",
};
const codeOf = ({ code }: AkshiError): string => (DENIALS.has(code) ? "access" : (CODES[code] ?? "io"));
const kindOf = (directory: boolean): Kind => (directory ? "directory" : "regular-file");

function fail(code: string): never {
  throw code;
}

function hashOf(path: string): { lower: bigint; upper: bigint } {
  const hash = createHash("sha256").update(path).digest();
  return { lower: hash.readBigUInt64LE(), upper: hash.readBigUInt64LE(8) };
}

function statOf({ directory, size, modifiedMs: ms }: Status): object {
  const time = { seconds: BigInt(Math.floor(ms / 1000)), nanoseconds: (ms % 1000) * 1e6 };
  return { type: kindOf(directory), linkCount: 1n, size: BigInt(size), dataModificationTimestamp: time };
}

class DirectoryEntryStream {
  constructor(private readonly left: { name: string; directory: boolean }[]) {}
  readDirectoryEntry(): object | undefined {
    const entry = this.left.pop();
    return entry && { name: entry.name, type: kindOf(entry.directory) };
  }
}

export function createFilesystem(ask: Ask, Pollable: PollableClass): Imports {
  /** An error code has no room for the line that would allow the call, so that goes to the log. */
  function tell(error: AkshiError): string {
    if (error.code !== "not_found" && error.code !== "conflict") ask("host.log", "warn", error.message);
    return codeOf(error);
  }
  function coded<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw error instanceof AkshiError ? tell(error) : error;
    }
  }
  const call = <T>(name: string, ...args: unknown[]): T => coded(() => ask(name, ...args) as T);
  const exists = (path: string): boolean =>
    coded(() => {
      try {
        return Boolean(ask("wasi.stat", path));
      } catch (error) {
        if (error instanceof AkshiError && error.code === "not_found") return false;
        throw error;
      }
    });

  class Descriptor {
    /** As it was when first read, with this descriptor's own writes. */
    #content: Uint8Array | undefined;

    constructor(
      readonly path: string,
      private readonly directory: boolean,
      private readonly flags: Flags,
      /** Known once this descriptor has emptied or read the file. */
      private size?: number,
    ) {}

    /** Not tidied: only the gate can say where `..` leads after a link. */
    #at = (name: string): string => (name === "." ? this.path : `${this.path.replace(/\/$/, "")}/${name}`);

    #bytes(): Uint8Array {
      this.#content ??= ask("files.read-bytes", this.path) as Uint8Array;
      this.size = this.#content.length;
      return this.#content;
    }

    #append(bytes: Uint8Array): void {
      if (!this.flags.write)
        throw new AkshiError("invalid_argument", `${this.path} was not opened for writing`);
      ask("files.append", this.path, bytes);
      this.#content = undefined;
      if (this.size !== undefined) this.size += bytes.length;
    }

    #rewrite(length: number, bytes: Uint8Array = new Uint8Array(), at = 0): void {
      if (!this.flags.write)
        throw new AkshiError("invalid_argument", `${this.path} was not opened for writing`);
      if (length > FILE_LIMITS.maxWriteBytes)
        throw new AkshiError(
          "limit_exceeded",
          `a file of over ${FILE_LIMITS.maxWriteBytes} bytes can only be added to at its end`,
        );
      const content = new Uint8Array(length);
      if (length > 0) content.set(this.#bytes().subarray(0, length));
      content.set(bytes, at);
      ask("files.write", this.path, content);
      [this.#content, this.size] = [content, length];
    }

    #put(bytes: Uint8Array, at: number): void {
      const size = this.size ?? this.#bytes().length;
      if (at === size) this.#append(bytes);
      else this.#rewrite(Math.max(size, at + bytes.length), bytes, at);
    }

    openAt(
      _links: object,
      name: string,
      { create, directory, exclusive, truncate }: OpenFlags,
      flags: Flags,
    ): Descriptor {
      const path = this.#at(name);
      if (create && exclusive && exists(path)) fail("exist");
      const isFolder = !create && call<Status>("wasi.stat", path).directory;
      if (directory && !isFolder) fail("not-directory");
      if (isFolder && (flags.write || truncate)) fail("is-directory");
      // A write that would be refused is refused here, where programs look.
      if (truncate || create || flags.write)
        call(truncate ? "files.write" : "files.append", path, new Uint8Array());
      return new Descriptor(path, isFolder, flags, truncate || (create && exclusive) ? 0 : undefined);
    }

    readViaStream(offset: bigint): InputStream {
      if (this.directory) fail("is-directory");
      let at = Number(offset);
      const take = (most: number): Uint8Array | undefined =>
        at < this.#bytes().length ? this.#bytes().subarray(at, (at += most)) : undefined;
      return new InputStream(take, new Pollable());
    }
    writeViaStream(offset: bigint): OutputStream {
      let at = Number(offset);
      return new OutputStream(
        (bytes) => this.#put(bytes, (at += bytes.length) - bytes.length),
        new Pollable(),
      );
    }
    appendViaStream = (): OutputStream => new OutputStream((bytes) => this.#append(bytes), new Pollable());
    read(length: bigint, offset: bigint): [Uint8Array, boolean] {
      const [all, end] = [coded(() => this.#bytes()), Number(offset + length)];
      return [all.subarray(Number(offset), end), end >= all.length];
    }
    write = (bytes: Uint8Array, offset: bigint): bigint => (
      coded(() => this.#put(bytes, Number(offset))),
      BigInt(bytes.length)
    );
    setSize = (size: bigint): void => coded(() => this.#rewrite(Number(size)));

    getType = (): Kind => kindOf(this.directory);
    getFlags = (): object => ({ ...this.flags, mutateDirectory: this.directory });
    stat = (): object => this.statAt({}, ".");
    statAt = (_links: object, name: string): object => statOf(call("wasi.stat", this.#at(name)));
    metadataHash = (): object => hashOf(this.path);
    metadataHashAt = (_links: object, name: string): object => hashOf(this.#at(name));
    isSameObject = (other: Descriptor): boolean => other.path === this.path;
    readDirectory = (): DirectoryEntryStream =>
      new DirectoryEntryStream(call<[]>("wasi.read-directory", this.path).reverse());
    createDirectoryAt = (name: string): void => void call("wasi.make-directory", this.#at(name));
    unlinkFileAt = (name: string): void => void call("files.remove", this.#at(name));
    /** Programs then copy and remove, as they do between two disks. */
    renameAt = (): never => fail("cross-device");

    sync = (): void => undefined;
    syncData = this.sync;
    advise = this.sync;
    /** Links are followed by the gate, so none is seen. */
    readlinkAt = (): never => fail("invalid");
    symlinkAt = (): never => fail("unsupported");
    linkAt = this.symlinkAt;
    setTimes = this.symlinkAt;
    setTimesAt = this.symlinkAt;
    removeDirectoryAt = this.symlinkAt;
  }

  return {
    "wasi:filesystem/preopens": {
      getDirectories: () =>
        (ask("wasi.preopens") as string[]).map((path) => [
          new Descriptor(path, true, { read: true, write: true }),
          path,
        ]),
    },
    "wasi:filesystem/types": {
      Descriptor,
      DirectoryEntryStream,
      filesystemErrorCode: (error: IoError) => tell(error.cause),
    },
  };
}
