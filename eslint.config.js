import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

/** The folders of `runtime/`, top layer first. A layer may import only itself and those below. */
const layers = [
  ["cli"],
  ["api"],
  ["node"],
  ["supervisor"],
  ["gate"],
  ["capabilities"],
  // prettier-ignore
  ["sandbox", "build", "inference", "broker", "policy", "spend", "identity", "audit", "journal", "tasks", "protocols", "mesh", "registry", "snapshot", "plans", "clients", "mutation", "deploy", "importers", "files", "telemetry", "notify"],
  ["config"],
  ["store"],
  ["common", "limits"],
];

const importDirection = layers.slice(1).map((layer, index) => ({
  files: layer.map((folder) => `runtime/${folder}/**`),
  rules: {
    "no-restricted-imports": [
      "error",
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${layers
              .slice(0, index + 1)
              .flat()
              .join("|")})/`,
            message: "Imports point down the layers listed in eslint.config.js.",
          },
        ],
      },
    ],
  },
}));

export default typescript.config(
  { ignores: ["dist", "**/target", "**/.venv"] },
  js.configs.recommended,
  typescript.configs.strict,
  {
    languageOptions: { globals: globals.node },
    rules: { "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }], eqeqeq: "error" },
  },
  {
    files: ["runtime/**/*.ts", "sdk/typescript/**/*.ts", "agents/**/*.ts", "dashboard/**/*.{ts,tsx}"],
    rules: { "@typescript-eslint/explicit-module-boundary-types": "error" },
  },
  ...importDirection,
);
