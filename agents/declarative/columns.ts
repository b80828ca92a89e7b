import type { SqlValue } from "akshi-sdk";
import type { Item } from "./answer.ts";

export const DEFAULT_COLUMNS = "file TEXT, severity TEXT, summary TEXT, ts INTEGER";

/** What is known about an item besides what the model said. */
export interface Origin {
  agent: string;
  file: string;
  route: string;
  timeMs: number;
}

export interface Column {
  name: string;
  /** The model is asked for its value. */
  asked: boolean;
  value(item: Item, origin: Origin): SqlValue;
}

const KNOWN: [RegExp, (item: Item, origin: Origin, numeric: boolean) => SqlValue][] = [
  [/^(?:file|file_?name|file_?path|path|source)$/, (_, { file }) => file],
  [/^(?:severity|level)$/, ({ severity }) => severity],
  [/^(?:summary|title|message|finding|issue)$/, ({ summary }) => summary],
  [
    /^(?:details?|description|explanation|analysis|comment|review|text|content|result)$/,
    ({ detail }) => detail,
  ],
  [
    /^(?:ts|time|timestamp|created|created_at)$/,
    (_, { timeMs }, numeric) => (numeric ? Math.floor(timeMs / 1000) : new Date(timeMs).toISOString()),
  ],
  [/^agent$/, (_, { agent }) => agent],
  [/^(?:route|classified_by)$/, (_, { route }) => route],
];

/** The columns of `store_columns` that the agent fills. SQLite fills row ids and columns with a default. */
export function parseColumns(definitions: string): Column[] {
  let flat = definitions.replace(/'[^']*'/g, "''");
  while (/\([^()]*\)/.test(flat)) flat = flat.replace(/\([^()]*\)/g, " ");
  return flat.split(",").flatMap((definition): Column[] => {
    if (/^\s*(?:PRIMARY|UNIQUE|CHECK|FOREIGN|CONSTRAINT)\b/i.test(definition)) return [];
    const [, quoted, bare, rest = ""] = /^\s*(?:["`[]([^"`\]]+)["`\]]|(\S+))(.*)$/s.exec(definition) ?? [];
    const name = (quoted ?? bare)?.toLowerCase();
    if (name === undefined || /INTEGER\s+PRIMARY\s+KEY|\bAS\b/i.test(rest)) return [];
    const known = KNOWN.find(([names]) => names.test(name))?.[1];
    const numeric = /^\s*\w*(?:INT|REAL|NUM|FLOA|DOUB)/i.test(rest);
    if (known) return [{ name, asked: false, value: (item, origin) => known(item, origin, numeric) }];
    if (/\bDEFAULT\b/i.test(rest)) return [];
    const missing = /NOT\s+NULL/i.test(rest) ? "" : null;
    return [{ name, asked: true, value: ({ fields }) => fields.get(name) ?? missing }];
  });
}
