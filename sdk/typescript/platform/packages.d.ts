declare module "@ungap/structured-clone";
declare module "readable-stream/*";
declare module "wasi:cli/environment@0.2.0" {
  export function getEnvironment(): [name: string, value: string][];
}
