/** What a program does with its arguments. One that is not known here may open any of them. */
import { plain } from "../glob.ts";
import { type PathTouch, type UrlTouch, urlTouch } from "../touch.ts";
import { type Word, wordOf } from "./words.ts";
import { programOf } from "./wrappers.ts";

export type PathUse = Pick<PathTouch, "access" | "tree"> & { word: Word };

const SHELL = /^((ba|z|da|k|a|c|tc|fi)?sh|pwsh|powershell|su|runuser|script|flock|npx|npm)$/;
const INTERPRETER = /^(python[\d.]*|node|deno|bun|ruby|perl|php|[gm]?awk)$/;
const FETCHER =
  /^(curl|wget|https?|xh|aria2c|lynx|w3m|websocat|wscat|iwr|irm|invoke-(webrequest|restmethod))$/i;
const CONNECTOR = /^(ssh|scp|sftp|rsync|nc|ncat|netcat|socat|telnet|ftp|openssl)$/;
/** These show names and sizes, and no content. */
const LISTER = /^(ls|du|stat|tree|test|\[|basename|dirname|realpath)$/;
const WRITER = /^(rm|rmdir|unlink|mv|shred|tee|touch|truncate|chmod|chown|chattr|trash|rimraf|remove-item)$/i;
const COPIER = /^(cp|install|ln|rsync|scp)$/;
/** Options of a fetcher whose value is not its address. */
const FETCH_VALUE =
  /^(-[sSLfkvigGOqnN]*[odFHXuTAebcmwK]|--(data.*|form.*|header|request|user.*|output.*|upload-file|json|referer|cookie.*|max-time|retry|write-out|config|cacert|cert|key|post-.*|method|.*timeout))$/;

const isOption = ({ text }: Word): boolean => text.startsWith("-");
const has = (words: Word[], option: RegExp): boolean => words.some(({ text }) => option.test(text));
const after = (words: Word[], option: RegExp): Word[] =>
  words.filter((_word, index) => option.test(words[index - 1]?.text ?? ""));

/** What `echo` or `printf` writes. */
export function printedBy(words: Word[]): string | undefined {
  if (!/^(echo|printf)$/.test(programOf(words))) return undefined;
  const start = words.findIndex(
    (word, index) => index > 0 && !isOption(word) && !/^%s(\\n)?$/.test(word.text),
  );
  return words
    .slice(start)
    .map(({ text }) => text.replaceAll("\\n", "\n"))
    .join(" ");
}

/** Shell code among the arguments, or on the input of a shell. */
export function scriptsIn(words: Word[], input: string | undefined): string[] {
  const program = programOf(words);
  const rest = words.slice(1);
  const texts = (some: Word[]): string[] => some.map(({ text }) => text);
  if (program === "eval") return [texts(rest).join(" ")];
  if (program === "trap") return texts(rest.slice(0, 1));
  if (program === "alias") return texts(rest).map((text) => text.replace(/^[^=]*=/, ""));
  if (program === "env") return texts(after(rest, /^(-S|--split-string)$/));
  if (/^(watch|parallel)$/.test(program)) return texts(rest).filter((text) => text.includes(" "));
  if (!SHELL.test(program)) return [];
  const flag = rest.findIndex(({ text }) => /^(-[a-z]{0,4}c[a-z]{0,4}|--?command|--call)$/i.test(text));
  if (flag >= 0)
    return texts(
      rest
        .slice(flag + 1)
        .filter((word) => !isOption(word))
        .slice(0, 1),
    );
  return input !== undefined && program.endsWith("sh") ? [input] : [];
}

/** The arguments but those that are known to be prose or patterns. */
function meaningful(words: Word[]): Word[] {
  const program = programOf(words);
  const rest = words.slice(1);
  const without = (option: RegExp): Word[] => {
    const values = new Set(after(rest, option));
    return rest.filter((word) => !values.has(word) && !option.test(word.text.replace(/=.*/s, "")));
  };
  if (/^(git|gh|glab|hg|jj)$/.test(program)) return without(/^(-a?m|--(message|title|body|notes|grep))$/);
  if (/^(tar|rsync|zip)$/.test(program)) return without(/^--exclude$/);
  if (!/^([ef]?grep|rg|ag)$/.test(program)) return rest;
  const kept = without(/^(-[eABCmt]|--(regexp|exclude|exclude-dir))$/);
  const filters = new Set(after(kept, /^(-g|--i?glob|--include)$/));
  const pattern = has(rest, /^(-[a-zA-Z]*[ef]|--regexp|--file)/)
    ? undefined
    : kept.find((word) => !isOption(word) && !filters.has(word));
  return kept.filter((word) => word !== pattern);
}

/** A word, and what is attached to an option in it: `if=F`, `--file=F`, `-fF`, `f=@F;type=T`, `HEAD:F`, `F:/mount`. */
function namesIn(word: Word): Word[] {
  const { pattern } = word;
  if (!/[-=@:<]/.test(pattern)) return [word];
  const attached = [
    pattern.replace(/^[^=]*=/, ""),
    pattern.replace(/^-[a-zA-Z]/, ""),
    pattern.replace(/^-[a-zA-Z]+(?=[./~])/, ""),
    ...(/^file:\/\//i.test(pattern) ? [pattern.replace(/^file:\/\/[^/]*/i, "")] : []),
    ...(/\s|:\/\//.test(pattern) ? [] : pattern.split(/[=@:;<]|\\,/)),
    /[@<]"?([^;"]+)/.exec(pattern)?.[1] ?? "",
  ];
  return [...new Set([pattern, ...attached])].map((one) => ({ text: plain(one), pattern: one }));
}

/** The strings that are quoted in another language's code. */
function quotedIn(words: Word[], input = ""): Word[] {
  if (!INTERPRETER.test(programOf(words))) return [];
  const code = [...words.map(({ text }) => text), input].join("\n");
  return [...code.matchAll(/(["'`])([^"'`\n]{1,1024})\1/g)].map(([, , text = ""]) => wordOf(text));
}

export function pathsUsedBy(words: Word[], input: string | undefined): PathUse[] {
  const program = programOf(words);
  const rest = meaningful(words);
  const operands = rest.filter((word) => !isOption(word));
  const recursive = has(rest, /^(-[a-zA-Z]*[rRa]|--recursive|--archive)/);
  const inGit = program === "git" && /^(rm|mv)$/.test(operands[0]?.text ?? "") && !has(rest, /^--cached$/);
  const inPlace = /^(sed|perl)$/.test(program) && has(rest, /^(-[a-zA-Z]*i|--in-place)/);
  const copies = COPIER.test(program) || program === "mv";
  const sources = copies ? operands.slice(0, -1) : operands;
  const target = copies ? operands.slice(-1) : [];
  // What is put into a folder takes its own name there.
  const arrivals = target.flatMap(({ text }) =>
    sources.map((source) => wordOf(`${text}/${source.text.replace(/\/+$/, "").replace(/^.*\//s, "")}`)),
  );
  const removes =
    program !== "chmod" && program !== "chown" && (recursive || /^(mv|trash|rimraf)$/.test(program));
  const deletes = program === "find" && has(rest, /^-delete$/) && !has(rest, /^-i?(name|path|regex|empty)$/);
  const uses = (some: Word[], access: PathUse["access"], tree = false): PathUse[] =>
    some.map((word) => ({ word, access, tree }));
  const named = [...words.slice(0, 1).filter(({ text }) => text.includes("/")), ...rest.flatMap(namesIn)];
  return [
    ...uses(LISTER.test(program) ? named.map(({ text }) => wordOf(text)) : named, "read"),
    ...uses(quotedIn(words, input), "read"),
    ...uses((copies && recursive) || /^(tar|zip|7z)$/.test(program) ? sources : [], "read", true),
    ...uses(
      WRITER.test(program) || inGit || inPlace || deletes ? sources : [],
      "write",
      removes || inGit || deletes,
    ),
    ...uses(target, "write"),
    // One that is not there yet becomes the folder that is copied or moved.
    ...uses(
      target.filter(({ text }) => /(^|\/)\.claude\/?$/.test(text) && (recursive || program === "mv")),
      "write",
      true,
    ),
    ...uses(arrivals, "write", recursive || program === "mv"),
    ...uses(
      program === "dd" ? rest.filter(({ text }) => text.startsWith("of=")).flatMap(namesIn) : [],
      "write",
    ),
  ];
}

export function urlsUsedBy(words: Word[], input: string | undefined): UrlTouch[] {
  const program = programOf(words);
  const rest = meaningful(words);
  const fetches = FETCHER.test(program);
  const values = new Set(fetches ? after(rest, FETCH_VALUE) : []);
  const sends = has(rest, /^(-[sSLfkvi]*[dF]|--(data|form|json|post-))/) ? "POST" : "GET";
  const named = after(rest, /^(-[a-zA-Z]*X|--request|--method)$/)[0]?.text;
  const attached = rest.map(({ text }) => /^(?:-X|--request=|--method=)(\w+)$/.exec(text)?.[1]).find(Boolean);
  const method = (named ?? attached ?? (has(rest, /^(-T|--upload-file)$/) ? "PUT" : sends)).toUpperCase();
  return [...rest, ...quotedIn(words, input)].flatMap((word) => {
    if (values.has(word)) return [];
    const address = word.text.replace(/^-[\w-]+=/, "");
    if (/^[a-z][\w+.-]*:\/\/\S+$/i.test(address)) return urlTouch(address, fetches ? method : "GET", fetches);
    const isHost = fetches || CONNECTOR.test(program) ? /^[\w[][^\s]*$/ : /^[\w.-]+@[\w.-]+:/;
    if (!isHost.test(address) || (isOption(word) && !word.text.startsWith("--url="))) return [];
    // With no scheme, either may be meant.
    return [...urlTouch(address, method), ...(fetches ? urlTouch(`http://${address}`, method) : [])];
  });
}
