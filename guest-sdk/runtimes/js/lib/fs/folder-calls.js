// The calls of `node:fs` that list, make and remove folders. Each is its `Sync` form.

import { Buffer } from "buffer";
import * as files from "parley:core/files@0.1.0";
import paths from "path-browserify";
import { sleep } from "../../../../js/src/index.js";
import { dispose, isOldRecording } from "../../../../js/src/values.js";
import { boolean, decoded, following, integer, modeOf, optionsOf, pathOf } from "./arguments.js";
import { constants } from "./constants.js";
import { systemCode, systemError, trying, wrongType } from "./errors.js";
import { lstat, unlink } from "./path-calls.js";
import { Dirent } from "./stats.js";

/** @import { Path } from "./arguments.js" */

/** The errors after which `maxRetries` tries again. */
const PASSING_ERRORS = ["EBUSY", "EMFILE", "ENFILE", "ENOTEMPTY", "EPERM"];

/** As bytes, since a name may not be UTF-8. @type {(folder: Path, name: Uint8Array) => Path} */
const inside = (folder, name) => Buffer.concat([Buffer.from(folder), Buffer.from("/"), Buffer.from(name)]);

/** In the order of their bytes. @param {Path} path */
function entriesOf(path) {
  const entries = trying({ syscall: "scandir", path }, () => {
    const folder = /** @type {files.File} */ (files.open(undefined, path, { read: true, folder: true }, 0).val);
    try {
      return folder.entries();
    } finally {
      dispose(folder);
    }
  });
  const keyed = entries.map((entry) => ({ ...entry, key: entry.name.toHex() }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1));
}

/** @param {Path} path */
function leadsToFolder(path) {
  try {
    const { mode } = trying({ syscall: "stat", path }, () => files.getMetadata(undefined, following(path)));
    return (mode & constants.S_IFMT) === constants.S_IFDIR;
  } catch (error) {
    if (!systemCode(error)) throw error;
    return false;
  }
}

/** @type {(path: unknown, options?: unknown) => any[]} */
export function readdir(given, options) {
  const { encoding, recursive = false, withFileTypes } = optionsOf(options);
  boolean(recursive ?? false, "options.recursive");
  const top = pathOf(given);
  /** @type {any[]} */
  const found = [];
  /** `below` is the path from the top, if there is one. @type {{path: Path, shown: unknown, below?: Path}[]} */
  const folders = [{ path: top, shown: top }];

  /** @param {(typeof folders)[0]} folder */
  function list(folder) {
    for (const { name, kind } of entriesOf(folder.path)) {
      const below = folder.below ? inside(folder.below, name) : name;
      if (withFileTypes) found.push(new Dirent(decoded(name, encoding ?? "utf8"), kind, folder.shown));
      else found.push(decoded(below, encoding ?? "utf8"));
      if (!recursive) continue;
      const path = inside(folder.path, name);
      // Node follows links, except when it gives types.
      const followsLink = kind === constants.S_IFLNK && !withFileTypes && !isOldRecording();
      if (kind !== constants.S_IFDIR && !(followsLink && leadsToFolder(path))) continue;
      if (isOldRecording()) list({ path, shown: String(path), below });
      else folders.push({ path, shown: paths.normalize(String(path)), below });
    }
  }

  for (const folder of folders) list(folder);
  return found;
}

/** Gives the first folder that it had to make. @type {(path: Buffer, mode: number, whole: Path) => string | undefined} */
function makeWithParents(path, mode, whole) {
  const attempt = { syscall: "mkdir", path: whole };
  const make = () => {
    try {
      trying(attempt, () => files.makeFolder(undefined, path, mode));
      return String(path);
    } catch (error) {
      // A folder that is there needs no grant to write in its parent.
      const mayBeThere = systemCode(error) === "EEXIST" || !systemCode(error);
      if (mayBeThere && leadsToFolder(path)) return undefined;
      // A link that leads nowhere is reported as such.
      if (systemCode(error) === "EEXIST") trying(attempt, () => files.getMetadata(undefined, following(path)));
      throw error;
    }
  };
  try {
    return make();
  } catch (error) {
    const slash = path.lastIndexOf("/");
    if (systemCode(error) !== "ENOENT" || slash <= 0) throw error;
    const first = makeWithParents(path.slice(0, slash), mode, whole);
    const own = make();
    return first ?? own;
  }
}

/** @type {(path: unknown, options?: any) => string | undefined} */
export function mkdir(given, options) {
  const isMode = typeof options === "number" || typeof options === "string";
  const { recursive = false, mode = 0o777 } = isMode ? { mode: options } : (options ?? {});
  const path = pathOf(given);
  const permissions = modeOf(mode) & 0o7777;
  if (boolean(recursive, "options.recursive")) return makeWithParents(Buffer.from(path), permissions, path);
  trying({ syscall: "mkdir", path }, () => files.makeFolder(undefined, path, permissions));
  return undefined;
}

/** @param {Path} path */
const removeEmpty = (path) => trying({ syscall: "rmdir", path }, () => files.removeFolder(undefined, path));

/** What has gone already is no error. Links are never followed. @type {(path: Path, isFolder: boolean) => void} */
function removeTree(path, isFolder) {
  try {
    // Trying first means that nothing is removed from a folder that cannot itself go, such as `.`.
    if (isFolder) removeEmpty(path);
    else unlink(path);
  } catch (error) {
    if (systemCode(error) === "ENOENT") return;
    if (systemCode(error) !== "ENOTEMPTY") throw error;
    for (const { name, kind } of entriesOf(path)) removeTree(inside(path, name), kind === constants.S_IFDIR);
    if (lstat(path, { throwIfNoEntry: false })) removeEmpty(path);
  }
}

/** @param {any} options */
function removalOptions(options = {}) {
  if (typeof options !== "object" || options === null) throw wrongType("options", "of type object", options);
  const { recursive = false, force = false, maxRetries = 0, retryDelay = 100 } = options;
  return {
    recursive: boolean(recursive, "options.recursive"),
    force: boolean(force, "options.force"),
    maxRetries: integer(maxRetries, "options.maxRetries"),
    retryDelay: integer(retryDelay, "options.retryDelay"),
  };
}

/** @type {(path: unknown, options?: unknown) => void} */
export function rm(given, options) {
  const path = pathOf(given);
  const { recursive, force, maxRetries, retryDelay } = removalOptions(options);
  const found = lstat(path, { throwIfNoEntry: !force });
  if (!found) return;
  if (found.isDirectory() && !recursive) {
    const message = `Path is a directory: rm returned EISDIR (is a directory) ${path}`;
    throw Object.assign(systemError("EISDIR", { syscall: "rm", path }), { code: "ERR_FS_EISDIR", errno: 21, message });
  }
  for (let tries = 1; ; tries++) {
    try {
      removeTree(path, found.isDirectory());
      return;
    } catch (error) {
      if (tries > maxRetries || !PASSING_ERRORS.includes(systemCode(error))) throw error;
      sleep(tries * retryDelay);
    }
  }
}

/** @type {(path: unknown, options?: unknown) => void} */
export function rmdir(given, options) {
  const path = pathOf(given);
  if (removalOptions(options).recursive && lstat(path).isDirectory()) rm(path, options);
  else removeEmpty(path);
}
