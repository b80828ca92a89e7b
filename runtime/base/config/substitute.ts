import type { Scope } from "./scope.ts";

const REFERENCE = /\$\$\{|\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}|\$\{/g;

/**
 * Fills in `${VAR}` and `${VAR:-default}`; `$${` is a literal `${`. It works on parsed strings, so a
 * variable's value can never become TOML.
 */
export function substitute(text: string, scope: Scope): string {
  return text.replace(REFERENCE, (all, name: string | undefined, fallback: string | undefined) => {
    if (all === "$${") return "${";
    if (name === undefined) {
      scope.error("has a ${ that does not begin ${NAME} or ${NAME:-default}. For the plain text, write $${");
      return all;
    }
    scope.variables.push({ name, path: scope.path });
    const value = Object.hasOwn(scope.env, name) ? scope.env[name] : undefined;
    if (fallback !== undefined) return value || fallback;
    if (value === undefined)
      scope.error(
        `uses \${${name}}, which is not set. Export it, put it in .env, or write \${${name}:-default}.`,
      );
    return value ?? all;
  });
}
