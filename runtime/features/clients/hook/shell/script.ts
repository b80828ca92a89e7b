/** Reads a shell script for what it runs, opens and contacts. It reads text, and cannot know what a program will do. */
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import {
  type Assignment,
  type Command,
  forEachChild,
  parse,
  type Redirection,
  type SyntaxNode,
} from "unbash";
import { DOOR_LIMITS } from "../../../../base/limits/doors.ts";
import { Globber, isGlob, literal, tooMany } from "../glob.ts";
import { type CommandTouch, type Place, type Touch, urlTouch } from "../touch.ts";
import { type PathUse, pathsUsedBy, printedBy, scriptsIn, urlsUsedBy } from "./programs.ts";
import { expand, type LookUp, type Word, wordOf } from "./words.ts";
import { flagOrders, innerCommands, programOf, withoutGlobalOptions } from "./wrappers.ts";

/** How a command is connected. */
interface Pipes {
  /** The text on its input, where the script shows it. */
  input?: string;
  /** Whether another command gets its output. */
  captured?: boolean;
}

export function touchesOfScript(script: string, place: Place): Touch[] {
  const reader = new ScriptReader(place);
  reader.read(script);
  return reader.touches;
}

const lineOf = (words: Word[]): string => words.map(({ text }) => text).join(" ");

class ScriptReader {
  readonly touches: Touch[] = [];
  readonly #variables = new Map<string, string[]>();
  readonly #globber = new Globber();
  readonly #visited: Set<string>;
  /** Where the shell may be by now: a `cd` may have failed, or been skipped. */
  #folders: string[];
  #words = 0;
  #depth = 0;
  /** What the last command wrote, where the script shows it. */
  #output: string | undefined;

  constructor(private readonly place: Place) {
    this.#folders = [place.cwd];
    this.#visited = new Set(this.#folders);
  }

  read(script: string): void {
    const parsed = parse(script);
    this.#visit(parsed, {});
    if (!parsed.errors?.length) return;
    // It may be another shell's, so each stretch between separators is also taken for a command.
    for (const stretch of script.split(/[\n;&|(){}`]+/))
      this.#run(this.#counted((stretch.match(/[^\s"'<>]+/g) ?? []).map(wordOf)), {});
  }

  /** Only paths are taken from the environment, so that no secret in it can reach a receipt. */
  readonly #lookUp: LookUp = (name) => {
    if (name === "PWD") return this.#folders.map(literal);
    const value = name === "HOME" ? this.place.home : this.place.env[name];
    return this.#variables.get(name) ?? (value?.startsWith?.("/") ? [literal(value)] : undefined);
  };

  #counted(words: Word[]): Word[] {
    this.#words += words.reduce((sum, { text }) => sum + 1 + Math.floor(text.length / 1000), 0);
    if (this.#words > DOOR_LIMITS.maxShellWords) throw tooMany("words", DOOR_LIMITS.maxShellWords);
    return words;
  }

  #nested(work: () => void): void {
    if (++this.#depth > DOOR_LIMITS.maxShellDepth)
      throw tooMany("levels of nesting", DOOR_LIMITS.maxShellDepth);
    work();
    this.#depth--;
  }

  #inSubshell(work: () => void): void {
    const before = this.#folders;
    this.#nested(work);
    this.#folders = before;
  }

  #mayAlsoBeIn(folders: Iterable<string>): void {
    this.#folders = [...new Set([...this.#folders, ...folders])];
    if (this.#folders.length > DOOR_LIMITS.maxAlternatives)
      throw tooMany("folders", DOOR_LIMITS.maxAlternatives);
  }

  #visit(node: SyntaxNode, pipes: Pipes): void {
    const children = (given = pipes): void => forEachChild(node, (child) => this.#visit(child, given));
    const before = this.#folders;
    switch (node.type) {
      case "Command":
        children({});
        return this.#command(node, pipes);
      case "Assignment":
        children();
        return this.#assign(node);
      case "Redirect":
        children();
        return this.#redirect(node);
      case "Redirected":
        return children({ captured: pipes.captured, input: this.#inputOf(node.redirects) ?? pipes.input });
      case "Subshell":
        return this.#inSubshell(children);
      case "CommandExpansion":
      case "ProcessSubstitution":
        return this.#inSubshell(() => children({ captured: true }));
      case "Pipeline":
        if (node.commands.length === 1) return children();
        return node.commands.forEach((command, index, { length }) => {
          const input = index === 0 ? pipes.input : this.#output;
          this.#inSubshell(() =>
            this.#visit(command, { input, captured: pipes.captured || index < length - 1 }),
          );
        });
      case "AndOr": {
        const stops: string[] = [];
        node.commands.forEach((command, index) => {
          if (node.operators[index - 1] === "||") this.#mayAlsoBeIn(stops);
          this.#visit(command, pipes);
          stops.push(...this.#folders);
        });
        return this.#mayAlsoBeIn(stops);
      }
      case "For": {
        const values = this.#counted(node.wordlist?.flatMap((word) => expand(word, this.#lookUp)) ?? []);
        if (values.length > 0)
          this.#variables.set(
            node.name.value,
            values.map(({ pattern }) => pattern),
          );
        this.#nested(children);
        return this.#mayAlsoBeIn(before);
      }
      case "Statement":
        return node.background ? this.#inSubshell(children) : children();
      case "If":
      case "While":
      case "CaseItem":
      case "Function":
        this.#nested(children);
        return this.#mayAlsoBeIn(before);
      default:
        return children();
    }
  }

  #assign({ name, value }: Assignment): void {
    const words = value.type === "Word" ? [value] : value.elements;
    const values = this.#counted(words.flatMap((word) => expand(word, this.#lookUp)));
    this.#variables.set(name, values.length > 0 ? values.map(({ pattern }) => pattern) : [""]);
  }

  #redirect({ operator, target }: Redirection & { type: "Redirect" }): void {
    for (const word of this.#counted(target ? expand(target, this.#lookUp) : [])) {
      const [, host] = /^\/dev\/(?:tcp|udp)\/([^/]+)/.exec(word.text) ?? [];
      if (host) this.touches.push(...urlTouch(host));
      else this.#open({ word, access: operator.includes(">") ? "write" : "read" });
    }
  }

  #inputOf(redirects: readonly Redirection[]): string | undefined {
    const last = redirects.findLast(({ type }) => type !== "Redirect");
    return last?.type === "HereDoc"
      ? last.body.text
      : last?.target && lineOf(expand(last.target, this.#lookUp));
  }

  #command({ name, args, prefix, redirects }: Command, { input, captured }: Pipes): void {
    const written = name ? [name, ...args] : [];
    const words = this.#counted(
      written.flatMap((word) => (word.type === "Word" ? expand(word, this.#lookUp) : wordOf(word.text))),
    );
    // A program reads what variables such as `GIT_CONFIG` name.
    for (const one of name ? prefix : [])
      if (one.type === "Assignment" && one.value.type === "Word")
        for (const word of expand(one.value, this.#lookUp)) this.#open({ word, access: "read" });
    const asWritten = written.map((word) => (word.type === "Word" ? word.value : word.text)).join(" ");
    this.#run(words, { input: this.#inputOf(redirects) ?? input, captured }, asWritten);
  }

  #run(words: Word[], pipes: Pipes, asWritten = lineOf(words)): void {
    if (words.length === 0) return;
    const touch: CommandTouch = { kind: "command", forms: [asWritten], respellings: [] };
    this.touches.push(touch);
    this.#unwrap(words, pipes, touch, true);
    const printed = printedBy(words);
    this.#output = printed ?? (/^(cat|tee)$/.test(programOf(words)) ? pipes.input : undefined);
  }

  #unwrap(words: Word[], pipes: Pipes, touch: CommandTouch, allowable: boolean): void {
    const program = programOf(words);
    const bare = withoutGlobalOptions(words);
    const line = lineOf(words);
    if (allowable) touch.forms.unshift(line.replace(/^(\/\S*)?\/s?bin\//, ""));
    // With a space at its end, `rm -rf` fits a rule on `rm -rf *`: its operands may come from `xargs`.
    touch.respellings.push(line, lineOf(bare.words), `${lineOf(bare.words)} `, ...flagOrders(bare.words));
    if (/^(cd|pushd|popd)$/.test(program)) return this.#changeFolder(words);

    const inner = innerCommands(words);
    const wrapped = new Set(inner.flatMap((one) => (one.runner ? [] : one.words)));
    const own = words.filter((word) => !wrapped.has(word));
    this.#inSubshell(() => {
      this.#enter(bare.folders);
      if (printedBy(words) === undefined || pipes.captured) {
        for (const use of pathsUsedBy(own, pipes.input)) this.#open(use);
        this.touches.push(...urlsUsedBy(own, pipes.input));
      }
    });
    for (const script of scriptsIn(words, pipes.input))
      if (program === "eval") this.#nested(() => this.read(script));
      else this.#inSubshell(() => this.read(script));
    const fed = program === "xargs" ? this.#counted((pipes.input?.match(/\S+/g) ?? []).map(wordOf)) : [];
    for (const { words: given, folders, runner } of inner) {
      const run = (): void => {
        this.#enter(folders);
        this.#unwrap(this.#counted([...given, ...fed]), pipes, touch, allowable && !runner);
      };
      if (/^(command|builtin)$/.test(program)) this.#nested(run);
      else this.#inSubshell(run);
    }
  }

  #changeFolder(words: Word[]): void {
    const named = words.slice(1).find(({ text }) => !/^-[-LPe]/.test(text));
    if (programOf(words) === "popd" || named?.text === "-") return this.#mayAlsoBeIn(this.#visited);
    const word = named ?? wordOf(this.place.home);
    this.#open({ word, access: "read" });
    const [match] = isGlob(word.pattern) ? this.#globber.expand(word.pattern, this.#folders[0] ?? "") : [];
    this.#enter([match ?? word.text]);
  }

  #enter(names: string[]): void {
    for (const name of names) {
      const before = this.#folders;
      this.#folders = before.map((folder) => resolve(folder, name));
      this.#mayAlsoBeIn(this.#folders.every((folder) => existsSync(folder)) ? [] : before);
      for (const folder of this.#folders) this.#visited.add(folder);
    }
  }

  #open({ word: { text, pattern }, access, tree }: PathUse): void {
    if (text === "" || text.length > DOOR_LIMITS.maxPathChars || /[\0\n]/.test(text)) return;
    const [named = "", glob = ""] = [text, pattern].map((one) => one.replace(/^~(?=\/|$)/, this.place.home));
    for (const folder of this.#folders) {
      const paths = [resolve(folder, named), ...(isGlob(glob) ? this.#globber.expand(glob, folder) : [])];
      for (const path of paths) this.touches.push({ kind: "path", path, access, tree, byProgram: true });
    }
    if (this.touches.length > DOOR_LIMITS.maxGlobNames) throw tooMany("paths", DOOR_LIMITS.maxGlobNames);
  }
}
