// Checks and converts arguments.

import * as invocation from "parley:core/invocation@0.1.0";
import * as native from "parley:native";
import { ParleyError } from "./errors.js";

const FOR_EVER = 2 ** 62;
const WAIT_OPTIONS = ["timeout", "prefer", "settle", "lines"];
/** @type {import("parley:core/engine@0.1.0").Timeout} */
const USUAL = { tag: "usual" };

/** Whether a recording from before revision 3 is being replayed. The script must then do what it did at the time. */
export const isOldRecording = () => invocation.revision() < 3;

/** @param {Uint8Array} bytes */
export const decode = (bytes) => (bytes.length === 0 ? "" : native.decode(bytes));

/** @param {import("parley").Data} value */
export function data(value) {
  if (typeof value === "string") return native.encode(value.toWellFormed());
  if (value instanceof Uint8Array) return value;
  throw new TypeError(`expected a string or a Uint8Array, not ${typeof value}`);
}

/** @param {string} value */
export function text(value) {
  if (typeof value !== "string") throw new TypeError(`expected a string, not ${typeof value}`);
  return value.toWellFormed();
}

/**
 * The nearest whole number that fits. The host refuses those that make no sense.
 * @param {number} value
 * @param {number} most
 */
export function count(value, most) {
  if (typeof value !== "number" || Number.isNaN(value)) throw new TypeError(`expected a number, not ${String(value)}`);
  return Math.round(Math.max(0, Math.min(value, most)));
}

/** @param {number} milliseconds */
export function nanos(milliseconds) {
  if (typeof milliseconds !== "number") throw new TypeError(`expected a number, not ${String(milliseconds)}`);
  return BigInt(count(milliseconds * 1e6, FOR_EVER));
}

/** Refuses the options that are left once the known ones have been taken. @param {object} others */
export function refuseUnknown(others) {
  const [name] = Object.keys(others);
  if (name !== undefined && !isOldRecording()) throw new TypeError(`unknown option ${name}`);
}

/** @param {import("parley").Size} size */
export const lowerSize = ({ columns, rows }) => ({ columns: count(columns, 0xffff), rows: count(rows, 0xffff) });

/**
 * @param {import("parley").Timed} options
 * @returns {import("parley:core/engine@0.1.0").Timeout}
 */
export function lowerTimeout(options) {
  if (typeof options !== "object") throw new TypeError("a timeout goes in an object, as in { timeout: 5000 }");
  for (const name in options) {
    if (!WAIT_OPTIONS.includes(name))
      throw new TypeError(`unknown option ${name}; a wait takes timeout, prefer, settle and lines`);
  }
  if (options.timeout === undefined) return USUAL;
  return options.timeout === Infinity ? { tag: "never" } : { tag: "after", val: nanos(options.timeout) };
}

/** @param {import("parley").Prefer} name */
export function lowerPrefer(name) {
  if (["leftmost", "earliest", "listed"].includes(name)) return name;
  throw new ParleyError(`prefer is "leftmost", "earliest" or "listed", not ${JSON.stringify(name)}`, "invalid");
}

/**
 * @param {import("parley:core/types@0.1.0").ExitStatus | undefined} status
 * @returns {import("parley").ExitStatus | undefined}
 */
export function liftStatus(status) {
  if (!status) return undefined;
  if (status.tag === "exited") return { code: status.val };
  return { code: 128 + status.val, signal: status.val };
}

/**
 * Frees a handle now, whatever still refers to it.
 * @param {object | undefined} resource
 */
export function dispose(resource) {
  /** @type {{dispose: () => void} | undefined} */ (resource)?.dispose();
}
