// Checks and converts arguments. A value of the wrong type must not reach the host: that traps.

import { ParleyError } from "./errors.js";

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const FOR_EVER = 2 ** 63;

/** @param {Uint8Array} bytes */
export const decode = (bytes) => (bytes.length === 0 ? "" : decoder.decode(bytes));

/** @param {import("parley").Data} value */
export function data(value) {
  if (typeof value === "string") return encoder.encode(value);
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
export const nanos = (milliseconds) =>
  BigInt(count(typeof milliseconds === "number" ? milliseconds * 1e6 : milliseconds, FOR_EVER));

/** @param {import("parley").Size} size */
export const lowerSize = ({ columns, rows }) => ({ columns: count(columns, 0xffff), rows: count(rows, 0xffff) });

/**
 * @param {import("parley").Timed} options
 * @returns {import("parley:core/engine@0.1.0").Timeout}
 */
export function lowerTimeout(options) {
  if (typeof options !== "object") throw new TypeError("a timeout goes in an object, as in { timeout: 5000 }");
  const unknown = Object.keys(options).find((name) => !["timeout", "prefer", "settle", "lines"].includes(name));
  if (unknown) throw new TypeError(`unknown option ${unknown}; a wait takes timeout, prefer, settle and lines`);
  if (options.timeout === undefined) return { tag: "usual" };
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
  return status && (status.tag === "exited" ? { code: status.val } : { code: 128 + status.val, signal: status.val });
}

/**
 * Frees a handle now. Left to the collector, a long loop would run out of them.
 * @param {object | undefined} resource
 */
export function dispose(resource) {
  /** @type {Record<symbol, () => void> | undefined} */ (resource)?.[Symbol.dispose ?? Symbol.for("dispose")]();
}
