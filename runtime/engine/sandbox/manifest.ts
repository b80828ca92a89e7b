/** Describes a folder that holds one compiled component: `bindings.js` and its metered core modules. */
export interface Manifest {
  /** SHA-256 of the `.wasm` file, in hex. */
  hash: string;
  /** For each imported interface (without its version), the functions that it names. */
  imports: Record<string, string[]>;
  exports: string[];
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
