import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

const NO_IDLE_SPREAD = {
  selector: "ObjectExpression > SpreadElement > ObjectExpression",
  message: "Write these keys in the object itself.",
};

export default typescript.config(
  { ignores: ["dist", "**/target", "**/.venv"] },
  js.configs.recommended,
  typescript.configs.strict,
  {
    languageOptions: { globals: globals.node },
    rules: {
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }],
      // Methods and events join their unions by `interface Methods extends Group<...> {}`.
      "@typescript-eslint/no-empty-object-type": ["error", { allowInterfaces: "always" }],
      eqeqeq: "error",
      "no-restricted-syntax": ["error", NO_IDLE_SPREAD],
    },
  },
  {
    files: ["runtime/**/*.ts"],
    rules: {
      "no-restricted-syntax": [
        "error",
        NO_IDLE_SPREAD,
        {
          selector: "ImportDeclaration[source.value='zod'] > ImportSpecifier[imported.name='z']",
          message:
            "Write `import * as z`: through the named export, no part of zod can be left out of the bundle.",
        },
      ],
    },
  },
  {
    files: ["runtime/**/*.ts", "sdk/typescript/**/*.ts", "agents/**/*.ts", "dashboard/**/*.{ts,tsx}"],
    rules: { "@typescript-eslint/explicit-module-boundary-types": "error" },
  },
);
