// The imports of wit/, as the JavaScript engines present them.

declare module "akshi:runtime/host@0.1.0" {
  export function dbQuery(sql: string): string;
  export function dbExecute(sql: string): bigint;
  export function journalAppend(payload: string): void;
  export function journalRead(since: bigint): string;
  export function mcpCallTool(server: string, tool: string, args: string): string;
  export function mcpListTools(server: string): string;
  export function httpRequest(method: string, url: string, headers: string, body: string): string;
  export function inferencePrompt(prompt: string): string;
  export function inferencePromptWithModel(model: string, prompt: string): string;
  export function configGet(key: string): string;
  export function configSet(key: string, value: string): void;
  export function a2aSend(target: string, payload: string): string;
  export function a2aReceive(): string;
  export function wsSend(channel: string, message: string): void;
  export function wsReceive(channel: string): string;
  export function log(level: string, message: string): void;
  export function sleepMs(millis: bigint): void;
  export function randomBytes(length: number): Uint8Array;
}

declare module "akshi:runtime/tick@0.1.0" {
  export function job(): string;
  export function fuelLeft(): bigint | null | undefined;
  export function again(delayMs: number): void;
}

declare module "akshi:runtime/database@0.1.0" {
  export function query(sql: string, params: string): string;
  export function execute(sql: string, params: string): bigint;
}

declare module "akshi:runtime/findings@0.1.0" {
  interface Finding {
    key: string | undefined;
    severity: string;
    title: string;
    detail: string;
    source: string | undefined;
    line: bigint | undefined;
    count: bigint | undefined;
    classifiedBy: string | undefined;
    attributes: string | undefined;
  }
  interface Checkpoint {
    key: string;
    value: string | null | undefined;
  }
  export function report(findings: Finding[], checkpoints: Checkpoint[]): void;
  export function checkpoints(prefix: string): Checkpoint[];
}
