import { relative, resolve, sep } from "node:path";
import { decode } from "@jridgewell/sourcemap-codec";
import type { Places } from "../../../../sdk/typescript/guest/places.ts";
import { installed } from "../../../base/common/install.ts";

/** Akshi's own code, whose lines would tell an author nothing. */
const OURS = ["sdk", "agents", "node_modules"].map((folder) => installed(folder) + sep);

/** The table that sdk/typescript/guest/places.ts reads. Its paths start at `root`. */
export function placesTable(sourceMap: string, root: string): Places {
  const { sources, mappings } = JSON.parse(sourceMap) as { sources: string[]; mappings: string };
  const files = sources.map((source) => {
    const path = resolve(root, decodeURI(source));
    const hidden = /^(<|absent:)/.test(decodeURI(source)) || OURS.some((folder) => path.startsWith(folder));
    return hidden ? "" : relative(root, path).replaceAll(sep, "/");
  });
  const rows = decode(mappings).map((segments) => {
    let last = "";
    const spans = segments.flatMap(([column, file = -1, line = 0]) => {
      const place = files[file] ? `${file}:${line + 1}` : last;
      return place === last ? [] : `${column}:${(last = place)}`;
    });
    return spans.join(" ");
  });
  return [files, rows.join(";")];
}
