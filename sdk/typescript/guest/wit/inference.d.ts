declare module "akshi:runtime/inference@0.1.0" {
  export function complete(request: string): string;
  export function embed(request: string): string;
  export function routes(): string;
}
