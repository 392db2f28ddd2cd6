// Node's errors: the system's refusals, and wrong arguments.

import { ParleyError, lift } from "../../../../js/src/errors.js";
import { show } from "../console.js";

/** Linux's number for each C name, and the words that Node has for it. @type {Record<string, [number, string]>} */
const SYSTEM_ERRORS = {
  EPERM: [1, "operation not permitted"],
  ENOENT: [2, "no such file or directory"],
  ESRCH: [3, "no such process"],
  EIO: [5, "i/o error"],
  ENXIO: [6, "no such device or address"],
  EBADF: [9, "bad file descriptor"],
  EAGAIN: [11, "resource temporarily unavailable"],
  EACCES: [13, "permission denied"],
  EBUSY: [16, "resource busy or locked"],
  EEXIST: [17, "file already exists"],
  EXDEV: [18, "cross-device link not permitted"],
  ENODEV: [19, "no such device"],
  ENOTDIR: [20, "not a directory"],
  EISDIR: [21, "illegal operation on a directory"],
  EINVAL: [22, "invalid argument"],
  ENFILE: [23, "file table overflow"],
  EMFILE: [24, "too many open files"],
  ENOTTY: [25, "inappropriate ioctl for device"],
  ETXTBSY: [26, "text file is busy"],
  EFBIG: [27, "file too large"],
  ENOSPC: [28, "no space left on device"],
  ESPIPE: [29, "invalid seek"],
  EROFS: [30, "read-only file system"],
  EMLINK: [31, "too many links"],
  EPIPE: [32, "broken pipe"],
  ENAMETOOLONG: [36, "name too long"],
  ENOTEMPTY: [39, "directory not empty"],
  ELOOP: [40, "too many symbolic links encountered"],
  ENOTSUP: [95, "operation not supported on socket"],
  EDQUOT: [122, "disk quota exceeded"],
};

/** Room for the runtime's own frames, so that the script's line is still in an error's stack. */
const RUNTIME_FRAMES = 20;

/** What was being done. @typedef {{syscall: string, path?: unknown, dest?: unknown}} Attempt */

/** @param {Attempt} attempt */
function fieldsOf({ syscall, path, dest }) {
  /** @type {Record<string, string>} */
  const fields = { syscall };
  if (path !== undefined) fields.path = String(path);
  if (dest !== undefined) fields.dest = String(dest);
  return fields;
}

/** @type {(code: string, attempt: Attempt, otherWords?: string) => Error & {code: string}} */
export function systemError(code, attempt, otherWords = "unknown error") {
  const [number, words] = SYSTEM_ERRORS[code] ?? [undefined, otherWords];
  const fields = fieldsOf(attempt);
  let message = `${code}: ${words}, ${fields.syscall}`;
  if ("path" in fields) message += ` '${fields.path}'`;
  if ("dest" in fields) message += ` -> '${fields.dest}'`;
  return Object.assign(new Error(message), { errno: number && -number, code }, fields);
}

/** A denial, and what Parley cannot do, stay ParleyErrors, so that they set the exit status. @type {(error: unknown, attempt: Attempt) => unknown} */
export function asNodeError(error, attempt) {
  if (!(error instanceof ParleyError) || "code" in error) return error;
  if (/^E[A-Z0-9]+$/.test(error.reason)) {
    const code = error.reason === "EOPNOTSUPP" ? "ENOTSUP" : error.reason;
    return systemError(code, attempt, error.message);
  }
  let code = "EIO";
  if (error.kind === "denied") code = "EACCES";
  else if (error.kind === "closed") code = "EPIPE";
  else if (error.kind === "invalid") code = "EINVAL";
  else if (error.reason === "unsupported") code = "ENOTSUP";
  return Object.assign(error, { errno: -SYSTEM_ERRORS[code][0], code }, fieldsOf(attempt));
}

/**
 * Calls the host, and throws its error as Node would.
 * @template T
 * @param {Attempt} attempt
 * @param {() => T} action
 */
export function trying(attempt, action) {
  try {
    return action();
  } catch (thrown) {
    const usualLimit = Reflect.get(Error, "stackTraceLimit");
    Reflect.set(Error, "stackTraceLimit", usualLimit + RUNTIME_FRAMES);
    const error = asNodeError(lift(thrown), attempt);
    Reflect.set(Error, "stackTraceLimit", usualLimit);
    throw error;
  }
}

/** The system's name for an error. A denial has none, though its `code` is EACCES. @param {any} error */
export const systemCode = (error) => (error instanceof ParleyError ? undefined : error?.code);

/** @type {(name: string, wanted: string, value: unknown) => TypeError} */
export function wrongType(name, wanted, value) {
  const error = new TypeError(`The "${name}" argument must be ${wanted}. Received ${show(value)}`);
  return Object.assign(error, { code: "ERR_INVALID_ARG_TYPE" });
}

/** @type {(name: string, fault: string, value: unknown) => TypeError} */
export function wrongValue(name, fault, value) {
  const error = new TypeError(`The argument '${name}' ${fault}. Received ${show(value)}`);
  return Object.assign(error, { code: "ERR_INVALID_ARG_VALUE" });
}

/** @type {(name: string, range: string, value: unknown) => RangeError} */
export function outOfRange(name, range, value) {
  const error = new RangeError(`The value of "${name}" is out of range. It must be ${range}. Received ${value}`);
  return Object.assign(error, { code: "ERR_OUT_OF_RANGE" });
}

/** @param {AbortSignal} signal */
export function abortError(signal) {
  const error = new Error("The operation was aborted", { cause: signal.reason });
  return Object.assign(error, { name: "AbortError", code: "ABORT_ERR" });
}
