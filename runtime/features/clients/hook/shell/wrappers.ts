/** Programs that run another command, and other ways to write one. */
import { basename } from "node:path";
import { type Word, wordOf } from "./words.ts";

interface Wrapper {
  /** Its options that take a value in the next word. */
  valued?: string;
  /** Its options that name the folder to run in. */
  folder?: string;
  /** Operands of its own, before the command. */
  operands?: number;
  /** It fetches or chooses the program, so a rule that allows the inner command does not allow this one. */
  runner?: boolean;
}

const PACKAGE_RUNNER = { valued: "-p --package -w --workspace --filter --from --with --spec", runner: true };

const WRAPPERS = new Map<string, Wrapper>(
  Object.entries({
    sudo: { valued: "-u -g -h -p -C -R -r -t -T -U --user --group --host --prompt", folder: "-D --chdir" },
    doas: { valued: "-u -C" },
    runuser: { valued: "-u -g --user --group" },
    env: { valued: "-u --unset", folder: "-C --chdir" },
    timeout: { valued: "-s -k --signal --kill-after", operands: 1 },
    nice: { valued: "-n --adjustment" },
    ionice: { valued: "-c -n --class --classdata" },
    stdbuf: { valued: "-i -o -e" },
    time: { valued: "-f -o --format --output" },
    exec: { valued: "-a" },
    xargs: { valued: "-a -d -E -I -L -n -P -s --arg-file --delimiter --max-args --max-procs" },
    parallel: { valued: "-j -n -N --jobs" },
    watch: { valued: "-n --interval" },
    flock: { valued: "-w -E --timeout", operands: 1 },
    strace: { valued: "-e -o -p -s -u" },
    chrt: { operands: 1 },
    taskset: { operands: 1 },
    chroot: { operands: 1 },
    ...Object.fromEntries(
      "command builtin nohup setsid busybox caffeinate unbuffer chronic unshare pkexec noglob"
        .split(" ")
        .map((name) => [name, {}]),
    ),
    ...Object.fromEntries(
      "npx,pnpx,bunx,uvx,npm exec,npm x,pnpm exec,pnpm dlx,pnpm,yarn exec,yarn dlx,yarn run,yarn,bun x,uv run,pipx run,poetry run,pipenv run,bundle exec,corepack,cross-env"
        .split(",")
        .map((name) => [name, PACKAGE_RUNNER]),
    ),
    node: { valued: "-r -e -p --require --import --eval --print", runner: true },
  }),
);

/** Options that may stand between a program and its subcommand, and take a value. */
const GLOBAL_OPTIONS = new Map<string, Wrapper>(
  Object.entries({
    git: { valued: "-c --git-dir --work-tree --namespace --config-env", folder: "-C" },
    akshi: { valued: "-c --config --profile" },
    docker: { valued: "-H -c -l --host --context --config --log-level" },
    kubectl: { valued: "-n -s --namespace --context --cluster --kubeconfig --server --user" },
    helm: { valued: "-n --namespace --kube-context --kubeconfig" },
    npm: { valued: "-w --workspace --registry --loglevel", folder: "-C --prefix" },
    pnpm: { valued: "-F --filter", folder: "-C --dir" },
    yarn: { folder: "--cwd" },
    make: { valued: "-f", folder: "-C --directory" },
    gh: { valued: "-R --repo" },
    aws: { valued: "--profile --region --output --endpoint-url" },
    terraform: { folder: "-chdir" },
    cargo: { valued: "--config -Z", folder: "-C" },
    systemctl: { valued: "-H -M" },
  }),
);

/** `/usr/bin/git`, `akshi@latest` and `dist/akshi.cjs` by their plain names. */
export function programOf([first]: Word[]): string {
  return basename(first?.text ?? "").replace(/(?<=.)@.*$|\.(exe|cmd|[cm]?js)$/i, "");
}

export interface Inner {
  words: Word[];
  /** The folders that options change to, in order. */
  folders: string[];
  runner?: boolean;
}

function afterOptions(words: Word[], { valued = "", folder = "", operands = 0, runner }: Wrapper): Inner {
  const [takesValue, namesFolder] = [`${valued} ${folder}`.split(" "), folder.split(" ")];
  const folders: string[] = [];
  let at = 0;
  for (let left = operands; at < words.length; at++) {
    const text = words[at]?.text ?? "";
    if (!/^(-|\w+=)/.test(text) && left-- <= 0) break;
    const [, name = "", attached] = /^(-[\w-]+)(?:=(.*))?$/s.exec(text) ?? [];
    // In `-Eu me`, the last letter takes the value.
    const option = takesValue.includes(name) || !/^-[a-z]{2,3}$/i.test(name) ? name : `-${name.at(-1)}`;
    if (option === "" || !takesValue.includes(option)) continue;
    const value = attached ?? words[++at]?.text ?? "";
    if (namesFolder.includes(option)) folders.push(value);
  }
  return { words: words.slice(at), folders, runner };
}

/** The commands that this one runs. */
export function innerCommands(words: Word[]): Inner[] {
  const program = programOf(words);
  if (program === "find") return executedByFind(words);
  if (program === "command" && /^-[vV]$/.test(words[1]?.text ?? "")) return [];
  const named = WRAPPERS.get(`${program} ${words[1]?.text}`);
  const wrapper = named ?? WRAPPERS.get(program);
  const inner = wrapper && afterOptions(words.slice(named ? 2 : 1), wrapper);
  if (!inner?.words.length) return [];
  return [inner];
}

function executedByFind(words: Word[]): Inner[] {
  const found: Inner[] = [];
  let open: Word[] | undefined;
  for (const word of words) {
    if (open && /^[;+]$/.test(word.text)) open = undefined;
    else if (open) open.push(word);
    else if (/^-(exec|ok)(dir)?$/.test(word.text))
      found.push({ words: (open = []), folders: [], runner: true });
  }
  return found;
}

/** `git -C src push` as `git push`, in `src`. */
export function withoutGlobalOptions(words: Word[]): Inner {
  const program = programOf(words);
  const options = GLOBAL_OPTIONS.get(program);
  const rest = options ? afterOptions(words.slice(1), options) : { words: words.slice(1), folders: [] };
  return { words: [wordOf(program), ...rest.words], folders: rest.folders };
}

const LONG_FLAGS = new Map([
  ["--recursive", "-r"],
  ["--force", "-f"],
]);
const MAX_FLAGS = 5;

/** `rm a -f -R` as `rm -rf a`, `rm -fr a` and so on: its one-letter flags together, in each order. */
export function flagOrders(words: Word[]): string[] {
  const [program = "", ...rest] = words.map(({ text }) => text);
  const short = rest.map((text) => LONG_FLAGS.get(text) ?? text);
  const isFlags = (text: string): boolean => /^-[a-z]{1,5}$/i.test(text);
  const given = short.filter(isFlags).join("").replaceAll("-", "");
  const letters = [...new Set(program === "rm" ? given.replaceAll("R", "r").replace(/[vI]/g, "") : given)];
  const others = short.filter((text) => !isFlags(text)).join(" ");
  if (letters.length === 0 || letters.length >= MAX_FLAGS || others.length > 1000) return [];
  const orders = (left: string[]): string[] =>
    left.length <= 1
      ? left
      : left.flatMap((one) => orders(left.filter((other) => other !== one)).map((end) => one + end));
  return orders(letters).map((flags) => `${program} -${flags} ${others}`);
}
