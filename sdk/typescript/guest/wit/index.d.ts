// `npm run docs` makes this from the interfaces in wit/.

declare module "akshi:runtime/database@0.1.0" {
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function query(sql: string, params: string): string;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function execute(sql: string, params: string): bigint;
}

declare module "akshi:runtime/files@0.1.0" {
  /**
   * The whole file as text, whatever its encoding.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function read(path: string): string;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function readBytes(path: string): Uint8Array;
  /**
   * The files in `directory` that match a glob and that the agent may read, in name order.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function find(directory: string, pattern: string): Array<Entry>;
  /**
   * The lines after `cursor`, or from the start without one.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function tail(path: string, cursor: string | null | undefined, options: TailOptions): Chunk;
  /**
   * Replaces the file in one step. Missing folders are made, as by `append`.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function write(path: string, content: Uint8Array): void;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function append(path: string, content: Uint8Array): void;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function remove(path: string): void;
  export interface Entry {
    /**
     * Relative to the folder that was searched, with `/` between its parts.
     */
    name: string;
    /**
     * Opaque. It stays the same when the file is renamed, and may be reused once the file is gone.
     */
    identity: string;
    size: bigint;
    modifiedMs: bigint;
  }
  export interface TailOptions {
    /**
     * Roughly the most to read. One line is returned even if it is longer.
     */
    maxBytes: number;
    maxLines: number;
    /**
     * Also return a last line that has no line end yet.
     */
    flush: boolean;
    /**
     * Go on from the cursor in a different file too, if it holds the same text up to there.
     */
    acceptCopy: boolean;
  }
  export interface Chunk {
    /**
     * Decoded, without line ends.
     */
    lines: Array<string>;
    /**
     * The number of the first of them, from 1.
     */
    firstLine: bigint;
    /**
     * The first of them is the rest of a line that was flushed, or too long to return whole.
     */
    continued: boolean;
    /**
     * The file was replaced, truncated or rewritten, so this chunk is from its start.
     */
    restarted: boolean;
    /**
     * Another call may return more at once.
     */
    more: boolean;
    /**
     * Bytes after the cursor, an unfinished line included.
     */
    bytesLeft: bigint;
    identity: string;
    /**
     * Opaque. Store it together with the results of these lines, and each line counts once.
     */
    cursor: string;
  }
}

declare module "akshi:runtime/findings@0.1.0" {
  /**
   * Stores the findings and the checkpoints in one transaction: all of them, or none.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function report(findings: Array<Finding>, checkpoints: Array<Checkpoint>): void;
  /**
   * This agent's checkpoints whose keys start with `prefix`, in key order.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function checkpoints(prefix: string): Array<Checkpoint>;
  export interface Finding {
    /**
     * Findings with the same key are one finding, whose count grows. The default is derived
     * from the severity, title and source.
     */
    key?: string | null;
    /**
     * info, warning, error or critical; or low, medium or high.
     */
    severity: string;
    title: string;
    /**
     * When a finding recurs with an empty detail, it keeps its title, detail and classifier.
     */
    detail: string;
    source?: string | null;
    line?: bigint | null;
    /**
     * How many lines or cases it stands for (default 1). 0 only updates its text.
     */
    count?: bigint | null;
    classifiedBy?: string | null;
    /**
     * A JSON object of further fields.
     */
    attributes?: string | null;
  }
  export interface Checkpoint {
    key: string;
    /**
     * None deletes the checkpoint.
     */
    value?: string | null;
  }
}

declare module "akshi:runtime/host@0.1.0" {
  /**
   * Runs one read-only statement. Returns a JSON array of rows.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function dbQuery(sql: string): string;
  /**
   * Runs one writing statement. Returns how many rows changed.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function dbExecute(sql: string): bigint;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function journalAppend(payload: string): void;
  /**
   * Returns a JSON array of the entries after sequence number `since`.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function journalRead(since: bigint): string;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function mcpCallTool(server: string, tool: string, args: string): string;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function mcpListTools(server: string): string;
  /**
   * `headers` is a JSON object. Returns JSON with `status`, `headers` and `body`.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function httpRequest(method: string, url: string, headers: string, body: string): string;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function inferencePrompt(prompt: string): string;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function inferencePromptWithModel(model: string, prompt: string): string;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function configGet(key: string): string;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function configSet(key: string, value: string): void;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function a2aSend(target: string, payload: string): string;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function a2aReceive(): string;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function wsSend(channel: string, message: string): void;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function wsReceive(channel: string): string;
  /**
   * `level` is trace, debug, info, warn or error.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function log(level: string, message: string): void;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function sleepMs(millis: bigint): void;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function randomBytes(len: number): Uint8Array;
}

declare module "akshi:runtime/inference@0.1.0" {
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function complete(request: string): string;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function embed(request: string): string;
  /**
   * The routes that this agent may use, as a JSON array. Empty when there is no model.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function routes(): string;
}

declare module "akshi:runtime/journal@0.1.0" {
  /**
   * Appends an entry with a key, which need not be unique. Returns its sequence number.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function insert(key: string, text: string): bigint;
  /**
   * Takes JSON `{query, keyword?, mode?, limit?}`, where `mode` is `keyword`, `vector` or `hybrid`.
   * Returns `{mode, model, notice, results}`: how it did search, why if not as asked, and entries with a `score`.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function search(request: string): string;
}

declare module "akshi:runtime/requests@0.1.0" {
  /**
   * Returns an id at once. The request is then judged, approved and sent while the agent goes on,
   * so a refusal or a failure comes from `read`.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function start(request: Request): number;
  /**
   * Those of `ids` that have something to read, in the order in which they got it. It waits for
   * the first, or for `timeout-ms`, after which the list is empty. A timeout of 0 polls.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function wait(ids: Uint32Array, timeoutMs: number | null | undefined): Uint32Array;
  /**
   * What has arrived since the last read, which may be nothing. It never waits. The error of a
   * request that failed comes after all that did arrive, and spends the id.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function read(id: number): Progress;
  /**
   * Ends a request and spends its id. What was already sent is not undone.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function cancel(id: number): void;
  export interface Request {
    method: string;
    url: string;
    /**
     * Values of one name are joined with a comma.
     */
    headers: Array<[string, string]>;
    body: Uint8Array;
    /**
     * When false, a redirect is the response.
     */
    followRedirects: boolean;
  }
  export interface Head {
    status: number;
    /**
     * With lower-case names. The body is already unpacked, so none is `content-encoding`.
     */
    headers: Array<[string, string]>;
    /**
     * Where the response came from, after any redirects.
     */
    url: string;
  }
  export interface Progress {
    /**
     * Given once, before or with the first bytes.
     */
    head?: Head | null;
    body: Uint8Array;
    /**
     * The response is whole, and the id is spent.
     */
    done: boolean;
  }
}

declare module "akshi:runtime/tasks@0.1.0" {
  /**
   * `target` is an agent's name, or the URL of an outside A2A agent. Returns the task's id.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function send(target: string, input: string, options: SendOptions): string;
  /**
   * A task that this agent sent, once it has ended or `wait-ms` have passed.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function poll(id: string, waitMs: number): string;
  /**
   * False if the task had already ended in another way.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function cancel(id: string): boolean;
  /**
   * Up to `max` waiting tasks, as a JSON array. Unlike those of `a2a-receive`, they stay open when
   * the tick ends.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function take(max: number): string;
  /**
   * The open tasks that were taken in earlier ticks, as a JSON array.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function kept(): string;
  /**
   * These three give false, and change nothing, if the task has already ended.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function progress(id: string, message: string): boolean;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function complete(id: string, output: string): boolean;
  /**
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function fail(id: string, reason: string): boolean;
  export interface SendOptions {
    /**
     * Sending again with the same key gives the first task's id, and sends nothing.
     */
    key?: string | null;
    /**
     * The task fails unless it has ended by then.
     */
    timeoutMs?: number | null;
    /**
     * Ticks the sender when the task ends.
     */
    wake: boolean;
  }
}

declare module "akshi:runtime/tick@0.1.0" {
  /**
   * The agent's own job as a JSON object: `agent`, `once` (true under `akshi run --once`) and,
   * where configured, `workspace_dir`, `file_pattern`, `goal`, `prompt`, `store_table` and
   * `store_columns`.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function job(): string;
  /**
   * The fuel left in this tick, or none when it is unlimited.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function fuelLeft(): bigint | null | undefined;
  /**
   * Asks for another tick after `delay-ms`, even if no watched file changes.
   * A delay of 0 declares a backlog, which `akshi run --once` works through too.
   *
   * @throws {Error & { payload: string }} The error of the result, as the `payload` of the thrown error.
   */
  export function again(delayMs: number): void;
}
