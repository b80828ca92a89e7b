/** The structure of docs/architecture.md. Type imports count, and there are no exemptions. */

/** Top first. Each may import only itself and those after it. */
const LAYERS = ["cli", "api", "node", "features", "engine", "services", "record", "base"];
/** The same, inside `engine/`. Folders joined by `|` are equals. */
const ENGINE = ["supervisor", "gate", "policy", "capabilities|sandbox"];

const downwards = (folder, order) =>
  order.slice(1).map((layer, index) => ({
    name: "no-upward-import",
    severity: "error",
    from: { path: `^${folder}/(${layer})/` },
    to: { path: `^${folder}/(${order.slice(0, index + 1).join("|")})/` },
  }));

module.exports = {
  forbidden: [
    { name: "no-circle", severity: "error", from: {}, to: { circular: true } },
    ...downwards("runtime", LAYERS),
    ...downwards("runtime/engine", ENGINE),
    {
      name: "no-import-from-inside-another-feature",
      severity: "error",
      from: { path: "^runtime/features/([^/]+)/" },
      to: {
        path: "^runtime/features/",
        pathNot: ["^runtime/features/$1/", "^runtime/features/[^/]+/index\\.ts$"],
      },
    },
    {
      name: "features-are-known-only-by-their-list",
      severity: "error",
      from: { pathNot: "^runtime/features/" },
      to: { path: "^runtime/features/[^/]+/" },
    },
    {
      name: "only-the-shells-see-the-whole-node",
      severity: "error",
      from: { pathNot: "^runtime/(cli/|api/server\\.ts$|node/node\\.ts$)" },
      to: { path: "^runtime/node/(node|compose)\\.ts$" },
    },
  ],
  options: {
    includeOnly: "^(runtime|agents|dashboard|sdk/typescript)/",
    tsPreCompilationDeps: true,
    tsConfig: { fileName: "tsconfig.json" },
  },
};
