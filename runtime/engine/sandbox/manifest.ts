/** Describes a folder that holds one compiled component: `bindings.js` and its metered core modules. */
export interface Manifest {
  /** SHA-256 of the `.wasm` file, in hex. */
  hash: string;
  /** For each imported interface (without its version), the functions that it names. */
  imports: Record<string, string[]>;
  exports: string[];
  /** It knows nothing of Akshi, so the sandbox makes `run` and `tools` from what it does export. */
  foreign?: boolean;
  /** For each core module's file, the bytes that its memories and tables start with. */
  modules: Record<string, number>;
}

export interface CompiledComponent extends Manifest {
  directory: string;
  /** The `.wasm` file's content is kept here for as long as traces need it. */
  path: string;
}

export const MANIFEST_FILE = "manifest.json";
export const BINDINGS_FILE = "bindings.js";
/** Beside the manifest of a component that knows nothing of Akshi: its `Exported` functions. */
export const EXPORTS_FILE = "exports.json";

/** A WIT type. `other` is one that JSON cannot carry, such as a resource or a stream. */
export type WitType =
  | { kind: "bool" | "string" | "char" | "f32" | "f64" | "other" }
  | { kind: "integer"; bits: number; signed: boolean }
  | { kind: "list" | "option"; of: WitType }
  | { kind: "tuple"; items: WitType[] }
  | { kind: "record"; fields: [string, WitType][] }
  | { kind: "enum" | "flags"; names: string[] }
  | { kind: "variant" | "result"; cases: [string, WitType | null][] };

export interface Signature {
  params: [string, WitType][];
  result: WitType | null;
}

export interface Exported extends Signature {
  /** The interface, if it is in one, and the function, by their WIT names. */
  path: string[];
}
