// The calls of `node:fs` that act on one or two paths. Each is its `Sync` form.

import { Buffer } from "buffer";
import * as files from "parley:core/files@0.1.0";
import * as native from "parley:native";
import paths from "path-browserify";
import { cannot } from "../unsupported.js";
import { decoded, following, idOf, integer, modeOf, notFollowing, optionsOf, pathOf, timeOf } from "./arguments.js";
import { bundledAt, bundledMetadata } from "./bundled.js";
import { constants } from "./constants.js";
import { MAX_PIECE, OPEN_FILE, openDescriptor } from "./descriptors.js";
import { systemCode, systemError, trying } from "./errors.js";
import { Stats } from "./stats.js";

/** @import { Path } from "./arguments.js" */
/** @import { Descriptor } from "./descriptors.js" */

/** @typedef {{bigint?: boolean, throwIfNoEntry?: boolean}} StatOptions */

/**
 * @template T
 * @param {string} syscall
 * @param {unknown} given
 * @param {(path: Path) => T} action
 */
function onPath(syscall, given, action) {
  const path = pathOf(given);
  return trying({ syscall, path }, () => action(path));
}

/** @type {(syscall: string, from: unknown, to: unknown, action: (from: Path, to: Path) => void) => void} */
function onPaths(syscall, from, to, action) {
  const path = pathOf(from);
  const dest = pathOf(to, "dest");
  trying({ syscall, path, dest }, () => action(path, dest));
}

/** @type {(syscall: string, path: unknown, target: typeof following, options?: StatOptions) => any} */
function statWith(syscall, given, target, options) {
  try {
    return onPath(syscall, given, (path) => {
      const bundled = bundledAt(path);
      return new Stats(bundled ? bundledMetadata(bundled) : files.getMetadata(undefined, target(path)), options);
    });
  } catch (error) {
    if (systemCode(error) === "ENOENT" && options?.throwIfNoEntry === false) return undefined;
    throw error;
  }
}

/** @type {(path: unknown, options?: StatOptions) => any} */
export const stat = (path, options) => statWith("stat", path, following, options);
/** @type {(path: unknown, options?: StatOptions) => any} */
export const lstat = (path, options) => statWith("lstat", path, notFollowing, options);

/** @type {(path: unknown, options?: {bigint?: boolean}) => object} */
export function statfs(given, options) {
  const space = onPath("statfs", given, (path) => files.getSpace(undefined, following(path)));
  const convert = options?.bigint ? BigInt : Number;
  const found = {
    bsize: convert(space.blockSize),
    blocks: convert(space.blocks),
    bfree: convert(space.freeBlocks),
    bavail: convert(space.availableBlocks),
    files: convert(space.files),
    ffree: convert(space.freeFiles),
  };
  return Object.defineProperty(found, "type", {
    get() {
      throw cannot("tell a file system's type");
    },
  });
}

/** @type {(path: unknown, mode?: number) => void} */
export function access(given, mode) {
  const wanted = integer(mode ?? 0, "mode", 0, 7);
  onPath("access", given, (path) => {
    if (!bundledAt(path)) files.checkAccess(undefined, following(path), wanted);
    else if ((wanted & ~constants.R_OK) !== 0) throw systemError("EACCES", { syscall: "access", path });
  });
}

/** @type {(path: unknown, mode: unknown) => void} */
export const chmod = (given, mode) =>
  onPath("chmod", given, (path) => files.setMode(undefined, following(path), modeOf(mode) & 0o7777));

/** @type {(path: unknown, uid: number, gid: number) => void} */
export const chown = (given, uid, gid) =>
  onPath("chown", given, (path) => files.setOwner(undefined, following(path), idOf(uid, "uid"), idOf(gid, "gid")));

/** @type {typeof chown} */
export const lchown = (given, uid, gid) =>
  onPath("lchown", given, (path) => files.setOwner(undefined, notFollowing(path), idOf(uid, "uid"), idOf(gid, "gid")));

/** @type {(path: unknown, accessed: unknown, modified: unknown) => void} */
export const utimes = (given, accessed, modified) =>
  onPath("utime", given, (path) => files.setTimes(undefined, following(path), timeOf(accessed), timeOf(modified)));

/** @type {typeof utimes} */
export const lutimes = (given, accessed, modified) =>
  onPath("lutime", given, (path) => files.setTimes(undefined, notFollowing(path), timeOf(accessed), timeOf(modified)));

/** @param {unknown} given */
export const unlink = (given) => onPath("unlink", given, (path) => files.removeFile(undefined, path));

/** @type {(from: unknown, to: unknown) => void} */
export const rename = (from, to) =>
  onPaths("rename", from, to, (path, dest) => files.rename(undefined, path, undefined, dest));

/** @type {typeof rename} */
export const link = (from, to) =>
  onPaths("link", from, to, (path, dest) => files.makeHardLink(undefined, notFollowing(path), undefined, dest));

/** Node's third argument, the link's type, matters only on Windows. @type {typeof rename} */
export const symlink = (target, to) =>
  onPaths("symlink", target, to, (contents, path) => files.makeLink(undefined, path, contents));

/** @type {(path: unknown, options?: unknown) => any} */
export function readlink(given, options) {
  const { encoding } = optionsOf(options);
  const contents = onPath("readlink", given, (path) => files.readLink(undefined, path));
  return decoded(contents, encoding ?? "utf8");
}

/** @type {(syscall: string, path: unknown, options: unknown) => any} */
function realPathWith(syscall, given, options) {
  const { encoding } = optionsOf(options);
  const real = onPath(syscall, given, (path) => (bundledAt(path) ? Buffer.from(path) : files.realPath(path)));
  return decoded(real, encoding ?? "utf8");
}

/** Unlike its `native` form, it drops each `name/..` before it follows any link. @type {typeof readlink} */
export function realpath(given, options) {
  const normal = paths.normalize(String(pathOf(given))).replace(/(.)\/$/, "$1");
  return realPathWith("lstat", normal, options);
}
/** @type {typeof readlink} */
realpath.native = (given, options) => realPathWith("realpath", given, options);

/** @type {(prefix: unknown, options?: unknown) => any} */
export function mkdtemp(given, options) {
  const { encoding } = optionsOf(options);
  const prefix = pathOf(given, "prefix");
  for (;;) {
    const path = Buffer.concat([Buffer.from(prefix), Buffer.from(native.randomBytes(3).toHex())]);
    try {
      trying({ syscall: "mkdtemp", path: `${prefix}XXXXXX` }, () => files.makeFolder(undefined, path, 0o700));
      return decoded(path, encoding ?? "utf8");
    } catch (error) {
      if (systemCode(error) !== "EEXIST") throw error;
    }
  }
}

/** @type {(source: Descriptor, from: files.Metadata, copy: Descriptor) => void} */
function copyContents(source, from, copy) {
  const to = copy.metadata();
  if (from.device === to.device && from.inode === to.inode) return;
  if (copy.file && new Stats(to).isFile()) {
    // The mode comes first, so that a private file's bytes are never in a file that others can read.
    files.setMode(copy.file, OPEN_FILE, from.mode & 0o7777);
    copy.file.setLength(0n);
  }
  for (let piece = source.read(MAX_PIECE); piece.length > 0; piece = source.read(MAX_PIECE)) copy.write(piece);
}

/** @type {(from: unknown, to: unknown, mode?: number) => void} */
export function copyFile(from, to, mode) {
  const how = integer(mode ?? 0, "mode", 0, 7);
  if (how & constants.COPYFILE_FICLONE_FORCE) throw cannot("clone a file; leave out COPYFILE_FICLONE_FORCE");
  const exclusive = how & constants.COPYFILE_EXCL ? constants.O_EXCL : 0;
  onPaths("copyfile", from, to, (path, dest) => {
    const source = openDescriptor(path, constants.O_RDONLY, 0);
    let copy;
    try {
      const found = source.metadata();
      // Node finds this out too late, and has then removed the destination.
      if (new Stats(found).isDirectory()) throw systemError("EISDIR", { syscall: "copyfile", path, dest });
      copy = openDescriptor(dest, constants.O_WRONLY | constants.O_CREAT | exclusive, found.mode);
      copyContents(source, found, copy);
    } finally {
      source.close();
      copy?.close();
    }
  });
}
