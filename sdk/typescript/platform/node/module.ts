/** All that an agent has was bundled as it was built, so nothing can be found later. */
export const createRequire =
  () =>
  (name: string): never => {
    const error = new Error(`Cannot find module '${name}'. Use import, so that \`akshi build\` bundles it.`);
    throw Object.assign(error, { code: "MODULE_NOT_FOUND" });
  };
