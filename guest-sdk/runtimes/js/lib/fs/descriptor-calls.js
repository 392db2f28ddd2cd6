// The calls of `node:fs` that take a descriptor, or that read or write a whole file. Each is its `Sync` form.

import * as files from "parley:core/files@0.1.0";
import { isOldRecording } from "../../../../js/src/values.js";
import { cannot } from "../unsupported.js";
import { bytesOf, concatenated } from "../web/text.js";
import { boolean, decoded, encoded, flagsOf, idOf, integer, modeOf, optionsOf, pathOf, timeOf } from "./arguments.js";
import {
  MAX_PIECE,
  OPEN_FILE,
  addToTable,
  descriptorOf,
  fileOf,
  openDescriptor,
  removeFromTable,
} from "./descriptors.js";
import { outOfRange, trying, wrongType, wrongValue } from "./errors.js";
import { Stats } from "./stats.js";

/** @type {(path: unknown, flags?: unknown, mode?: unknown) => number} */
export function open(given, flags, mode) {
  const path = pathOf(given);
  const bits = flagsOf(flags ?? "r");
  const permissions = modeOf(mode ?? 0o666);
  return addToTable(trying({ syscall: "open", path }, () => openDescriptor(path, bits, permissions)));
}

/** @param {number} fd */
export function close(fd) {
  const descriptor = descriptorOf(fd, "close");
  if (fd <= 2 && isOldRecording()) return;
  if (fd === 1 || fd === 2) throw cannot("close standard output or standard error before the script ends");
  removeFromTable(fd);
  descriptor.close();
}

/** @param {unknown} buffer */
function viewOf(buffer) {
  if (!ArrayBuffer.isView(buffer)) throw wrongType("buffer", "an instance of Buffer, TypedArray, or DataView", buffer);
  return bytesOf(buffer);
}

/** @type {(bytes: Uint8Array, offset: number, length: number) => Uint8Array} */
function partOf(bytes, offset, length) {
  if (offset > bytes.length) throw outOfRange("offset", `<= ${bytes.length}`, offset);
  return bytes.subarray(offset, offset + integer(length, "length", 0, bytes.length - offset));
}

/** A position to read at. Null and -1 are the descriptor's own. @param {unknown} position */
function readingPosition(position) {
  const number = integer(typeof position === "bigint" ? Number(position) : (position ?? -1), "position", -1);
  return number === -1 ? undefined : number;
}

/** For a write, so is anything else that is not a whole number. @param {any} position */
const writingPosition = (position) => (Number.isSafeInteger(position) && position >= 0 ? position : undefined);

/** @type {(fd: number, to: Uint8Array, position: number | undefined) => number} */
function readInto(fd, to, position) {
  const descriptor = descriptorOf(fd, "read");
  let filled = 0;
  for (;;) {
    const at = position === undefined ? undefined : position + filled;
    const piece = trying({ syscall: "read" }, () => descriptor.read(to.length - filled, at));
    to.set(piece, filled);
    filled += piece.length;
    // Only the host's bound on one read is a reason to go on.
    if (piece.length !== MAX_PIECE || filled === to.length) return filled;
  }
}

/** @type {(fd: number, buffer: unknown, ...rest: any[]) => number} */
export function read(fd, buffer, ...rest) {
  const bytes = viewOf(buffer);
  let [offset = 0, length, position] = rest;
  if (rest.length <= 1 || typeof rest[0] === "object") {
    if (typeof (rest[0] ?? null) !== "object") throw wrongType("options", "of type object", rest[0]);
    ({ offset = 0, length = bytes.length - offset, position } = rest[0] ?? {});
  }
  integer(offset, "offset");
  if ((length | 0) === 0) return 0;
  if (bytes.length === 0) throw wrongValue("buffer", "is empty and cannot be written", buffer);
  return readInto(fd, partOf(bytes, offset, length | 0), readingPosition(position));
}

/** @type {(fd: number, bytes: Uint8Array, position?: unknown) => number} */
function writeBytes(fd, bytes, position) {
  const descriptor = descriptorOf(fd, "write");
  return Number(trying({ syscall: "write" }, () => descriptor.write(bytes, writingPosition(position))));
}

/** @type {(fd: number, content: unknown, ...rest: any[]) => number} */
export function write(fd, content, ...rest) {
  if (!ArrayBuffer.isView(content)) {
    const [position, encoding] = rest;
    return writeBytes(fd, encoded(content, encoding), position);
  }
  const bytes = bytesOf(content);
  let [offset, length, position] = rest;
  if (typeof offset === "object") ({ offset, length, position } = offset ?? {});
  offset = integer(offset ?? 0, "offset");
  if (typeof length !== "number") length = bytes.length - offset;
  return writeBytes(fd, partOf(bytes, offset, length), position);
}

/** @type {(fd: number, buffers: unknown[], position?: unknown) => number} */
export function readv(fd, buffers, position) {
  const views = buffers.map(viewOf);
  const room = new Uint8Array(views.reduce((sum, view) => sum + view.length, 0));
  const filled = readInto(fd, room, writingPosition(position));
  let left = room.subarray(0, filled);
  for (const view of views) {
    view.set(left.subarray(0, view.length));
    left = left.subarray(view.length);
  }
  return filled;
}

/** @type {(fd: number, buffers: unknown[], position?: unknown) => number} */
export const writev = (fd, buffers, position) => writeBytes(fd, concatenated(buffers.map(viewOf)), position);

/** @type {(fd: number, options?: {bigint?: boolean}) => Stats} */
export function fstat(fd, options) {
  const descriptor = descriptorOf(fd, "fstat");
  return trying({ syscall: "fstat" }, () => new Stats(descriptor.metadata(), options));
}

/** @type {(fd: number, syscall: string, action: (file: files.File) => void) => void} */
const onFile = (fd, syscall, action) => trying({ syscall }, () => action(fileOf(fd, syscall)));

/** @type {(fd: number, length?: number) => void} */
export function ftruncate(fd, length = 0) {
  const size = Math.max(0, integer(length, "len", Number.MIN_SAFE_INTEGER));
  onFile(fd, "ftruncate", (file) => file.setLength(BigInt(size)));
}

/** @param {number} fd */
export const fsync = (fd) => onFile(fd, "fsync", (file) => file.flushToDisk());
/** @param {number} fd */
export const fdatasync = (fd) => onFile(fd, "fdatasync", (file) => file.flushToDisk());

/** @type {(fd: number, mode: unknown) => void} */
export const fchmod = (fd, mode) =>
  onFile(fd, "fchmod", (file) => files.setMode(file, OPEN_FILE, modeOf(mode) & 0o7777));

/** @type {(fd: number, uid: number, gid: number) => void} */
export const fchown = (fd, uid, gid) =>
  onFile(fd, "fchown", (file) => files.setOwner(file, OPEN_FILE, idOf(uid, "uid"), idOf(gid, "gid")));

/** @type {(fd: number, accessed: unknown, modified: unknown) => void} */
export const futimes = (fd, accessed, modified) =>
  onFile(fd, "futime", (file) => files.setTimes(file, OPEN_FILE, timeOf(accessed), timeOf(modified)));

/**
 * @template T
 * @param {unknown} file A path, or a descriptor, which is left open.
 * @param {{flag?: unknown, mode?: unknown}} options
 * @param {(fd: number) => T} use
 */
function withOpen(file, { flag, mode }, use) {
  if (typeof file === "number") return use(file);
  const fd = open(file, flag, mode);
  try {
    return use(fd);
  } finally {
    close(fd);
  }
}

/** @type {(file: unknown, options?: unknown) => any} */
export function readFile(file, options) {
  const { encoding, flag } = optionsOf(options);
  return withOpen(file, { flag }, (fd) => {
    const descriptor = descriptorOf(fd, "read");
    const pieces = [];
    for (;;) {
      const piece = trying({ syscall: "read" }, () => descriptor.read(MAX_PIECE));
      if (piece.length === 0) return decoded(concatenated(pieces), encoding);
      pieces.push(piece);
    }
  });
}

/** @type {(file: unknown, content: unknown, options?: unknown) => void} */
export function writeFile(file, content, options) {
  const { encoding, flag, mode, flush } = optionsOf(options);
  // First, so that a wrong argument empties no file.
  let left = encoded(content, encoding);
  boolean(flush ?? false, "options.flush");
  withOpen(file, { flag: flag || "w", mode }, (fd) => {
    while (left.length > 0) left = left.subarray(writeBytes(fd, left));
    if (flush) fsync(fd);
  });
}

/** @type {typeof writeFile} */
export function appendFile(file, content, given) {
  const options = optionsOf(given);
  writeFile(file, content, { ...options, flag: options.flag || "a" });
}

/** @type {(file: unknown, length?: number) => void} */
export const truncate = (file, length) => withOpen(file, { flag: "r+" }, (fd) => ftruncate(fd, length));
