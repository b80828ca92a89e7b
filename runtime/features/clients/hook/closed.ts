/** Paths that are closed to a client whatever it is granted. */
import { existsSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { AkshiError } from "../../../base/common/errors.ts";
import { trustFolder } from "../../../base/config/trust.ts";
import { attempt, realPath } from "../../../services/files/real-path.ts";
import { isWithin } from "../../../services/files/refusal.ts";
import { claudeFolder } from "../connect/clients.ts";
import type { Door } from "../door.ts";
import { nameMatcher } from "./glob.ts";
import type { PathTouch, Place } from "./touch.ts";

/** Where a client keeps its hooks and servers, and where trust is kept. Through these it could switch the hook off. */
const CLIENT_SETTINGS =
  /\/(\.claude\/settings(\.local)?\.json|\.claude\.json|\.mcp\.json|akshi\/trusted(\/.*)?)$/i;
const SETTINGS_NAMES = ["settings.json", "settings.local.json"];

export function closedRefusal(door: Door, touch: PathTouch, place: Place): AkshiError | undefined {
  const { access, byProgram } = touch;
  const path = attempt(() => realPath(touch.path)) ?? touch.path;
  const ownSettings = SETTINGS_NAMES.map((name) => join(claudeFolder(place.env, place.home), name));
  const refusalOf = (one: string, named = one): AkshiError | undefined =>
    (access === "write" || byProgram) &&
    [one, named].some((name) => CLIENT_SETTINGS.test(name) || ownSettings.includes(name))
      ? new AkshiError(
          "path_denied",
          `a client may not change its own hooks or servers (${named}). Edit that file yourself.`,
        )
      : door.judge.closedPath({ path: one, access, named });
  const refusal = refusalOf(path, touch.path);
  if (refusal || !(touch.tree || touch.glob)) return refusal;

  const barred = door.config.governance.policies.flatMap(({ deny }) => deny.paths);
  const settings = [
    ...ownSettings,
    trustFolder(place.env),
    ...[path, place.cwd, door.config.directory].flatMap((folder) =>
      [".mcp.json", ...SETTINGS_NAMES.map((name) => `.claude/${name}`)].map((name) => join(folder, name)),
    ),
  ];
  // A client's settings may also be put in place by moving their folder there.
  if (touch.tree && access === "write" && basename(path) === ".claude")
    return refusalOf(join(path, "settings.json"));
  // Copying a whole project is everyday work, although its config is in it.
  const guarded = touch.tree && access === "read" ? barred : [...barred, ...door.protectedPaths, ...settings];
  const fits = touch.glob === undefined ? () => true : globMatcher(touch.glob);
  for (const named of guarded) {
    const one = attempt(() => realPath(named.replace(/\/\*+$/, ""))) ?? named;
    const found = isWithin(one, path) && existsSync(one) && fits(relative(path, one)) && refusalOf(one);
    if (found) return found;
  }
  return undefined;
}

/** As in ripgrep, a glob fits at any depth. One that fits every name is a search of the whole folder. */
function globMatcher(glob: string): (path: string) => boolean {
  const names = glob.split("/").filter((name) => !/^(\*\*|\.|)$/.test(name));
  if (names.every((name) => /^\*(\.\*)?$/.test(name))) return () => false;
  const matchers = names.map(nameMatcher);
  return (path) => {
    const parts = path.split("/");
    const fitsFrom = (start: number): boolean => parts.slice(start).every((part, at) => matchers[at]?.(part));
    return (
      (parts.length >= names.length && fitsFrom(parts.length - names.length)) ||
      (/^[^*]/.test(names[0] ?? "") && fitsFrom(0))
    );
  };
}
