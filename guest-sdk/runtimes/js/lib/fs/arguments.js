// Checks the arguments of `node:fs` as Node does, and converts them.

import { Buffer } from "buffer";
import * as native from "parley:native";
import { cannot } from "../unsupported.js";
import { bytesOf } from "../web/text.js";
import { constants } from "./constants.js";
import { abortError, outOfRange, wrongType, wrongValue } from "./errors.js";

/** @import * as files from "parley:core/files@0.1.0" */

/** A checked path. The bindings take a string for bytes, so it is typed as they declare it. @typedef {any} Path */

const { O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_SYNC, O_TRUNC, O_WRONLY } = constants;
const MAX_UINT32 = 2 ** 32 - 1;
/** By the letters of a string of flags, in sorted order and without `+`. @type {Record<string, number>} */
const FLAGS = {
  r: O_RDONLY,
  rs: O_RDONLY | O_SYNC,
  w: O_WRONLY | O_CREAT | O_TRUNC,
  wx: O_WRONLY | O_CREAT | O_TRUNC | O_EXCL,
  a: O_WRONLY | O_CREAT | O_APPEND,
  ax: O_WRONLY | O_CREAT | O_APPEND | O_EXCL,
  as: O_WRONLY | O_CREAT | O_APPEND | O_SYNC,
};

/** @param {any} url */
export function pathOfUrl(url) {
  /** @type {(code: string, message: string) => TypeError} */
  const refusal = (code, message) => Object.assign(new TypeError(message), { code });
  if (url.protocol !== "file:") throw refusal("ERR_INVALID_URL_SCHEME", "The URL must be of scheme file");
  if (url.hostname !== "") throw refusal("ERR_INVALID_FILE_URL_HOST", 'File URL host must be "localhost" or empty');
  if (/%2f/i.test(url.pathname))
    throw refusal("ERR_INVALID_FILE_URL_PATH", "File URL path must not include encoded / characters");
  return decodeURIComponent(url.pathname);
}

/** @type {(given: any, name?: string) => Path} */
export function pathOf(given, name = "path") {
  let path;
  if (typeof given === "string") path = given.toWellFormed();
  else if (given instanceof Uint8Array) path = Buffer.from(given);
  else if (given?.href && given.protocol) path = pathOfUrl(given);
  else throw wrongType(name, "of type string or an instance of Buffer or URL", given);
  if (path.includes("\0")) throw wrongValue(name, "must be a string, Uint8Array, or URL without null bytes", given);
  return path;
}

/** @type {(path: Path) => files.Target} */
export const following = (path) => ({ tag: "path", val: path });
/** @type {(path: Path) => files.Target} */
export const notFollowing = (path) => ({ tag: "link", val: path });

/** @type {(value: unknown, name: string, least?: number, most?: number) => number} */
export function integer(value, name, least = 0, most = Number.MAX_SAFE_INTEGER) {
  if (typeof value !== "number") throw wrongType(name, "of type number", value);
  if (!Number.isInteger(value)) throw outOfRange(name, "an integer", value);
  if (value < least || value > most) throw outOfRange(name, `>= ${least} && <= ${most}`, value);
  return value;
}

/** @type {(value: unknown, name: string) => boolean} */
export function boolean(value, name) {
  if (typeof value !== "boolean") throw wrongType(name, "of type boolean", value);
  return value;
}

/** @param {unknown} mode A number, or octal digits. */
export function modeOf(mode) {
  if (typeof mode !== "string") return integer(mode, "mode", 0, MAX_UINT32);
  if (!/^[0-7]+$/.test(mode)) throw wrongValue("mode", "must be a 32-bit unsigned integer or an octal string", mode);
  return integer(parseInt(mode, 8), "mode", 0, MAX_UINT32);
}

/** A user's or a group's. -1 leaves it as it is. @type {(id: unknown, name: string) => number | undefined} */
export function idOf(id, name) {
  const number = integer(id, name, -1, MAX_UINT32);
  return number === -1 || number === MAX_UINT32 ? undefined : number;
}

/** @type {(time: unknown) => files.NewTime} */
export function timeOf(time) {
  if (typeof time === "number" && time < 0 && time > -Infinity) return { tag: "now" };
  let seconds = NaN;
  if (time instanceof Date) seconds = time.getTime() / 1000;
  else if (typeof time === "number" || typeof time === "string") seconds = Number(time);
  if (!Number.isFinite(seconds)) throw wrongType("time", "an instance of Date or a time in seconds", time);
  const whole = Math.floor(seconds);
  // Node keeps whole microseconds.
  const microseconds = Math.trunc(((seconds - whole) * 1e9) / 1000);
  return { tag: "at", val: { seconds: BigInt(whole), nanoseconds: microseconds * 1000 } };
}

/** The bits of `open(2)`. @param {unknown} flags */
export function flagsOf(flags) {
  if (typeof flags === "number") return integer(flags, "flags", 0, 2 ** 31 - 1);
  const letters = /^([a-z]{1,2})(\+?)$/.exec(String(flags));
  const name = letters ? [...letters[1]].sort().join("") : "";
  if (!letters || !Object.hasOwn(FLAGS, name)) throw wrongValue("flags", "is invalid", flags);
  return letters[2] ? (FLAGS[name] & ~O_WRONLY) | O_RDWR : FLAGS[name];
}

/** @type {(bits: number) => files.OpenFlags} */
export function openFlags(bits) {
  let left = bits;
  /** @param {number} flag */
  const take = (flag) => {
    left &= ~flag;
    return (bits & flag) !== 0;
  };
  const isReadWrite = take(O_RDWR);
  const isWriteOnly = take(O_WRONLY);
  const flags = {
    read: !isWriteOnly,
    write: isWriteOnly || isReadWrite,
    append: take(O_APPEND),
    create: take(O_CREAT),
    exclusive: take(O_EXCL),
    truncate: take(constants.O_TRUNC),
    folder: take(constants.O_DIRECTORY),
    noFollow: take(constants.O_NOFOLLOW),
    nonBlocking: take(constants.O_NONBLOCK),
  };
  // The host never takes a terminal as its own, and a descriptor sees to O_SYNC.
  take(constants.O_NOCTTY | O_SYNC);
  if (left !== 0 || (isReadWrite && isWriteOnly)) throw cannot(`open a file with the flags 0o${bits.toString(8)}`);
  return flags;
}

/** Options, which may be given as only an encoding. @type {(given: any) => Record<string, any>} */
export function optionsOf(given) {
  if (given === undefined || given === null) return {};
  if (typeof given !== "string" && typeof given !== "object")
    throw wrongType("options", "one of type string or object", given);
  const options = typeof given === "string" ? { encoding: given } : given;
  const { encoding, signal } = options;
  if (encoding && encoding !== "buffer" && !Buffer.isEncoding(encoding))
    throw wrongValue("encoding", "is invalid encoding", encoding);
  if (signal?.aborted) throw abortError(signal);
  return options;
}

/** @param {string} encoding */
const isUtf8 = (encoding) => /^utf-?8$/i.test(encoding);

/** Text, or a Buffer if there is no encoding. @type {(bytes: Uint8Array, encoding: string | null | undefined) => any} */
export function decoded(bytes, encoding) {
  if (encoding && isUtf8(encoding)) return native.decode(bytes);
  const buffer = Buffer.from(/** @type {ArrayBuffer} */ (bytes.buffer), bytes.byteOffset, bytes.length);
  return encoding && encoding !== "buffer" ? buffer.toString(encoding) : buffer;
}

/** @type {(content: unknown, encoding?: string | null) => Uint8Array} */
export function encoded(content, encoding) {
  if (ArrayBuffer.isView(content)) return bytesOf(content);
  if (typeof content !== "string")
    throw wrongType("data", "of type string or an instance of Buffer, TypedArray, or DataView", content);
  return !encoding || isUtf8(encoding) ? native.encode(content.toWellFormed()) : Buffer.from(content, encoding);
}
