declare module "akshi:runtime/tasks@0.1.0" {
  interface SendOptions {
    key: string | undefined;
    timeoutMs: number | undefined;
    wake: boolean;
  }
  export function send(target: string, input: string, options: SendOptions): string;
  export function poll(id: string, waitMs: number): string;
  export function cancel(id: string): boolean;
  export function take(max: number): string;
  export function kept(): string;
  export function progress(id: string, message: string): boolean;
  export function complete(id: string, output: string): boolean;
  export function fail(id: string, reason: string): boolean;
}
