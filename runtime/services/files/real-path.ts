import { lstatSync, readlinkSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve, sep } from "node:path";
import { AkshiError } from "../../base/common/errors.ts";
import { FILE_LIMITS } from "../../base/limits/files.ts";

/**
 * Where a path leads, also when its last names do not exist or a link dangles. A name that cannot be
 * examined is kept as it is: an error here would tell an agent about places that it may not see.
 */
export function realPath(path: string): string {
  const absolute = resolve(path);
  const whole = attempt(() =>
    lstatSync(absolute, { throwIfNoEntry: false })
      ? realpathSync.native(absolute)
      : join(realpathSync.native(dirname(absolute)), basename(absolute)),
  );
  if (whole !== undefined) return whole;

  const names = absolute.split(sep);
  let real: string = sep;
  let links = 0;
  for (let name = names.shift(); name !== undefined; name = names.shift()) {
    const next = join(real, name);
    const target = attempt(() => readlinkSync(next));
    if (target === undefined) {
      // On a file system that ignores case, this also finds the stored spelling.
      real = attempt(() => realpathSync.native(next)) ?? next;
    } else if (++links > FILE_LIMITS.maxLinks) {
      throw new AkshiError(
        "path_denied",
        `${path} goes through a loop of links, or more than ${FILE_LIMITS.maxLinks} of them. Name the file itself.`,
      );
    } else {
      names.unshift(...target.split(sep));
      if (isAbsolute(target)) real = sep;
    }
  }
  return real;
}

/** Where the name itself is: like `realPath`, but a link at the very end is not followed. */
export function realLocation(path: string): string {
  const absolute = resolve(path);
  return join(realPath(dirname(absolute)), basename(absolute));
}

/** The result, or undefined when it fails: for files that may vanish or be closed to us. */
export function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

/** The same for a file under any of its names, for as long as it exists. */
export function identityOf(stats: { dev: bigint; ino: bigint }): string {
  return `${stats.dev}:${stats.ino}`;
}
