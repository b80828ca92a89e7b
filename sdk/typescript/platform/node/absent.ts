/** Gives a module of Node's the functions that it lacks here, so that importing them works and calling them says why not. */
export function withAbsent(module: Record<string, unknown>, moduleName: string, names: string[]): unknown {
  const whole = (module.default ?? { ...module }) as Record<string, unknown>;
  for (const name of names) {
    if (name in whole) continue;
    whole[name] =
      module[name] ??
      function (): never {
        const message = `${moduleName}.${name} is part of Node, and is not available to an agent`;
        throw Object.assign(new Error(message), { code: "ERR_NOT_IMPLEMENTED" });
      };
  }
  return whole;
}
