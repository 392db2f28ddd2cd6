// The calls of `node:fs`, each as its `Sync` form.

import { Buffer } from "buffer";
import * as invocation from "parley:core/invocation@0.1.0";
import * as system from "parley:core/system@0.1.0";
import * as native from "parley:native";
import { ParleyError, call } from "../../../../js/src/errors.js";
import { text } from "../../../../js/src/values.js";
import { absolute, bundled, withoutLinks } from "../paths.js";
import { bytesOf } from "../web/text.js";
import { readInput } from "./input.js";

/** @typedef {string | URL} Path */
/** @typedef {{encoding?: string | null, flag?: string, mode?: number, recursive?: boolean, force?: boolean, withFileTypes?: boolean, throwIfNoEntry?: boolean}} Options */

/** @type {Record<string, number>} */
const DEVICES = { "/dev/stdin": 0, "/dev/stdout": 1, "/dev/stderr": 2 };
/** No file stays open: each call opens it by name. @type {Map<number, {path: string, at: number, appends: boolean}>} */
const opened = new Map();
let lastNumber = 2;

/** @type {(path: Path) => string} */
const pathOf = (path) =>
  text(typeof path === "object" && "pathname" in path ? decodeURIComponent(path.pathname) : path);
/** @type {(options: Options | string | undefined) => Options} */
const optionsOf = (options) => (typeof options === "string" ? { encoding: options } : (options ?? {}));

/**
 * Throws Node's error, or a denial that names its flag.
 * @template T
 * @param {string} syscall
 * @param {Path} given
 * @param {(path: string) => T} action
 */
function on(syscall, given, action) {
  const path = pathOf(given);
  try {
    return action(path);
  } catch (thrown) {
    if (thrown instanceof Error) throw thrown;
    const { code, words } = /** @type {native.FileFault} */ (thrown);
    const denial = code === "EACCES" && invocation.fileDenial();
    const error = denial
      ? new ParleyError(denial.message, denial.kind, denial.reason)
      : new Error(`${code}: ${words}, ${syscall} '${path}'`);
    throw Object.assign(error, { code, syscall, path });
  }
}

/** @param {number} number */
function fileOf(number) {
  const file = opened.get(number);
  if (!file) throw Object.assign(new Error("EBADF: bad file descriptor"), { code: "EBADF" });
  return file;
}

/** @type {(kind: string) => Record<string, () => boolean>} */
const kindTests = (kind) => ({
  isFile: () => kind === "file",
  isDirectory: () => kind === "folder",
  isSymbolicLink: () => kind === "link",
});

/** @type {(path: Path, follows: boolean, options?: Options) => any} */
function statOf(given, follows, { throwIfNoEntry = true } = {}) {
  if (!throwIfNoEntry && !exists(given)) return undefined;
  return on("stat", given, (path) => {
    const size = bundled(absolute(path))?.length;
    const { kind, ...found } =
      size === undefined ? native.stat(path, follows) : { kind: "file", size, mtimeMs: 0, atimeMs: 0 };
    const mode = size === undefined && kind !== "link" ? call(() => system.fileMode(absolute(path))) : 0o444;
    const type = { file: 0o100000, folder: 0o40000, link: 0o120000 }[kind] ?? 0;
    return {
      ...found,
      mode: type | mode,
      mtime: new Date(found.mtimeMs),
      atime: new Date(found.atimeMs),
      ...kindTests(kind),
    };
  });
}

/** @type {(path: Path, options?: Options) => any} */
export const stat = (path, options) => statOf(path, true, options);
/** @type {(path: Path, options?: Options) => any} */
export const lstat = (path, options) => statOf(path, false, options);

/** @param {Path} path */
export function exists(path) {
  try {
    return Boolean(stat(path));
  } catch {
    return false;
  }
}

/** @param {Path} path */
export function access(path, mode = 0) {
  if (mode & ~(stat(path).mode >> 6) & 1)
    on("access", path, () => {
      throw { code: "EACCES", words: "permission denied" };
    });
}

/** @type {(path: Path, flag?: string, mode?: number) => number} */
export const open = (given, flag = "r", mode) =>
  DEVICES[pathOf(given)] ??
  on("open", given, (path) => {
    const isNew = mode !== undefined && !exists(path);
    if (flag[0] !== "r") native.create(path, flag[0] === "w", flag.includes("x"));
    else if (!bundled(absolute(path))) native.readAt(path, 0, 0);
    if (isNew) chmod(path, mode & ~0o022);
    opened.set(++lastNumber, { path, at: 0, appends: flag[0] === "a" });
    return lastNumber;
  });

/** @param {number} number */
export const close = (number) => void opened.delete(number);

/** @type {(number: number, most: number, from?: number | null) => Uint8Array} */
function readFrom(number, most, from) {
  if (number === 0) return readInput(most);
  const file = fileOf(number);
  const start = from ?? file.at;
  const bytes = on(
    "read",
    file.path,
    (path) => bundled(absolute(path))?.subarray(start, start + most) ?? native.readAt(path, start, most),
  );
  if (typeof from !== "number") file.at += bytes.length;
  return bytes;
}

/** @type {(number: number, to: Uint8Array, offset?: number, length?: number, from?: number | null) => number} */
export function read(number, to, offset = 0, length = to.length - offset, from) {
  const bytes = readFrom(number, length, from);
  to.set(bytes, offset);
  return bytes.length;
}

/** @type {(number: number, content: string | Uint8Array, offset?: number, length?: number, from?: number) => number} */
export function write(number, content, offset, length, from) {
  const isText = typeof content === "string";
  const bytes = isText ? native.encode(text(content)) : bytesOf(content).subarray(offset).subarray(0, length);
  const place = isText ? offset : from;
  if (number === 1 || number === 2) (number === 1 ? invocation.print : invocation.printError)(bytes);
  else {
    const file = fileOf(number);
    on("write", file.path, (path) => native.writeAt(path, file.appends ? undefined : (place ?? file.at), bytes));
    if (typeof place !== "number") file.at += bytes.length;
  }
  return bytes.length;
}

/**
 * @template T
 * @param {Path | number} file
 * @param {Options} options
 * @param {(number: number) => T} use
 */
function withOpen(file, { flag, mode }, use) {
  const number = typeof file === "number" ? file : open(file, flag, mode);
  try {
    return use(number);
  } finally {
    if (number !== file) close(number);
  }
}

/** @type {(file: Path | number, options?: Options | string) => any} */
export const readFile = (file, options) =>
  withOpen(file, optionsOf(options), (number) => {
    const pieces = [readFrom(number, Infinity)];
    while (number === 0 && pieces.at(-1)?.length) pieces.push(readFrom(number, Infinity));
    const whole = Buffer.concat(pieces);
    const { encoding } = optionsOf(options);
    return !encoding ? whole : /^utf-?8$/i.test(encoding) ? native.decode(whole) : whole.toString(encoding);
  });

/** @type {(file: Path | number, content: string | Uint8Array, options?: Options | string) => void} */
export function writeFile(file, content, options) {
  const { encoding, ...rest } = optionsOf(options);
  // First, so that a wrong argument empties no file.
  const bytes =
    typeof content !== "string"
      ? bytesOf(content)
      : encoding
        ? Buffer.from(content, encoding)
        : native.encode(text(content));
  withOpen(file, { flag: "w", ...rest }, (number) => write(number, bytes));
}

/** @type {typeof writeFile} */
export const appendFile = (file, content, options) => writeFile(file, content, { flag: "a", ...optionsOf(options) });

/** @type {(path: Path, options?: Options | string) => any[]} */
export function readdir(folder, options) {
  const { recursive, withFileTypes } = optionsOf(options);
  return on("scandir", folder, (parentPath) =>
    native
      .list(parentPath)
      .sort()
      .flatMap((name) => {
        const kind = recursive || withFileTypes ? native.stat(`${parentPath}/${name}`, false).kind : "";
        const inner = recursive && kind === "folder" ? readdir(`${parentPath}/${name}`, options) : [];
        return withFileTypes
          ? [{ name, parentPath, ...kindTests(kind) }, ...inner]
          : [name, ...inner.map((path) => `${name}/${path}`)];
      }),
  );
}

/** @type {(path: Path, options?: Options) => void} */
export function mkdir(path, { recursive } = {}) {
  if (recursive && stat(path, { throwIfNoEntry: false })?.isDirectory()) return;
  if (recursive) mkdir(absolute(pathOf(path), ".."), { recursive });
  on("mkdir", path, native.makeFolder);
}

/** @param {string} prefix */
export function mkdtemp(prefix) {
  const path = prefix + native.randomBytes(3).toHex();
  mkdir(path);
  chmod(path, 0o700);
  return path;
}

/** @type {(path: Path, options?: Options) => void} */
export function rm(path, { recursive, force } = {}) {
  try {
    if (!recursive || !lstat(path).isDirectory()) return unlink(path);
  } catch (error) {
    if (force && Reflect.get(Object(error), "code") === "ENOENT") return;
    throw error;
  }
  for (const name of readdir(path)) rm(`${pathOf(path)}/${name}`, { recursive });
  rmdir(path);
}

/** @param {Path} path */
export const rmdir = (path) => on("rmdir", path, native.removeFolder);
/** @param {Path} path */
export const unlink = (path) => on("unlink", path, native.remove);
/** @param {Path} path */
export const readlink = (path) => on("readlink", path, native.readLink);
/** @param {Path} path */
export const realpath = (path) => stat(path) && withoutLinks(absolute(pathOf(path)));
/** @type {(from: Path, to: Path) => void} */
export const rename = (from, to) => on("rename", from, (path) => native.rename(path, pathOf(to)));
/** @type {(from: Path, to: Path, mode?: number) => void} */
export const copyFile = (from, to, mode = 0) =>
  writeFile(to, readFile(from), { flag: mode & 1 ? "wx" : "w", mode: stat(from).mode });
/** @param {Path} path */
export const truncate = (path, size = 0) => on("open", path, (own) => native.resize(own, size));
/** @type {(path: Path, mode: number) => void} */
export const chmod = (path, mode) => call(() => system.setFileMode(absolute(pathOf(path)), mode));
