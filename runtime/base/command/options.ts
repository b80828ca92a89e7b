import { type Command, InvalidArgumentError } from "commander";

/** The flags that every command takes. */
export interface Flags {
  config?: string;
  profile?: string;
  json?: boolean;
  verbose?: number;
}

/** What every command gets. */
export interface Globals extends Flags {
  /** The program supplies this, for a command that must write while no node runs. */
  openPassiveNode(config: string | undefined): Promise<{ stopWhenUnused(): Promise<void> } | undefined>;
}

/** Wraps a handler for `.action`. It gets the options, the global ones included, and then the arguments. */
export function action<Options, Args extends unknown[]>(
  handler: (options: Options & Globals, ...args: Args) => void | Promise<void>,
): (this: Command) => void | Promise<void> {
  return function () {
    return handler(
      this.optsWithGlobals<Options & Globals & Record<string, unknown>>(),
      ...(this.processedArgs as Args),
    );
  };
}

export function positiveInteger(text: string): number {
  const value = Number(text);
  if (!Number.isSafeInteger(value) || value < 1)
    throw new InvalidArgumentError("It must be a whole number, 1 or more.");
  return value;
}

/** Collects a repeatable `NAME=VALUE` flag. */
export function assignments(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value = ""] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError("Write it as NAME=VALUE.");
  return { ...earlier, [name]: value };
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}
