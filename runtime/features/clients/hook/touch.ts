/** What a tool call reaches, as far as its arguments show. */
import type { Access } from "../../../engine/capabilities/operation.ts";

export interface CommandTouch {
  kind: "command";
  /** The command without its wrappers, and then with each. A rule may allow any of them. */
  forms: string[];
  /** Other ways to write the same thing. They count only against it. */
  respellings: string[];
}

export interface PathTouch {
  kind: "path";
  path: string;
  access: Access;
  /** All that lies below it is copied, moved or removed too. */
  tree?: boolean;
  /** A search reads the files below it whose names fit this glob. */
  glob?: string;
  /** It is known to be a file of this machine, and so needs a grant. Most words of a command are no paths at all. */
  certain?: boolean;
  /** A program gets it, and may do more than read it. */
  byProgram?: boolean;
}

export interface UrlTouch {
  kind: "url";
  url: URL;
  method: string;
  /** It is known to be requested, and so needs an endpoint. */
  certain?: boolean;
}

export type Touch = CommandTouch | PathTouch | UrlTouch;

/** Where a command starts. */
export interface Place {
  cwd: string;
  home: string;
  env: Readonly<Record<string, string>>;
}

/** An address of any scheme, or `user@host:path`, as the HTTP address that lists of endpoints speak of. */
export function urlTouch(address: string, method = "GET", certain = false): UrlTouch[] {
  const [, scheme = "https", rest = address.replace(/^([^/:]+):(?!\d+(\/|$))\/?/, "$1/")] =
    /^([a-z][\w+.-]*):\/\/(.*)$/is.exec(address) ?? [];
  const text = `${/^(http|ws)$/i.test(scheme) ? "http" : "https"}://${rest}`;
  if (scheme.toLowerCase() === "file" || !URL.canParse(text)) return [];
  const url = Object.assign(new URL(text), { username: "", password: "" });
  return [{ kind: "url", url, method, certain: certain && /^(http|ws)s?$/i.test(scheme) }];
}
