declare module "akshi:runtime/journal@0.1.0" {
  export function insert(key: string, text: string): bigint;
  export function search(request: string): string;
}
