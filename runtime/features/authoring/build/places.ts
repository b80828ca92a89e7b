import { relative, resolve, sep } from "node:path";
import { decode } from "@jridgewell/sourcemap-codec";
import type { Places } from "../../../../sdk/typescript/guest/places.ts";
import { installed } from "../../../base/common/install.ts";

/** Akshi's own code, whose lines would tell an author nothing. */
const OURS = ["sdk", "agents", "node_modules"].map((folder) => installed(folder) + sep);

/** The table that sdk/typescript/guest/places.ts reads. Its paths start at `root`. */
export function placesTable(sourceMap: string, root: string, { packages = true } = {}): Places {
  const { sources, mappings } = JSON.parse(sourceMap) as { sources: string[]; mappings: string };
  const files = sources.map((source) => {
    const path = resolve(root, decodeURI(source));
    const hidden =
      /^(<|absent:|node:)/.test(decodeURI(source)) ||
      (!packages && path.includes(`${sep}node_modules${sep}`)) ||
      OURS.some((folder) => path.startsWith(folder));
    return hidden ? "" : relative(root, path).replaceAll(sep, "/");
  });
  const rows = decode(mappings).map((segments) => {
    let last = "";
    const spans = segments.flatMap(([column, file = -1, line = 0]) => {
      // Without packages the bundle is packed, and a line may go on from the author's code into a package's.
      const place = files[file] ? `${file}:${line + 1}` : packages || !last ? last : ":";
      return place === last ? [] : `${column}:${(last = place)}`;
    });
    return spans.join(" ");
  });
  return [files.slice(0, files.findLastIndex(Boolean) + 1), rows.join(";")];
}
