// Values that cross to the application as JSON.

import { ParleyError } from "./errors.js";

/** What `JSON.stringify` would drop or change without a word. @param {any} value */
function unfitName(value) {
  if (typeof value === "number") return Number.isFinite(value) ? undefined : String(value);
  if (["bigint", "function", "symbol"].includes(typeof value)) return `a ${typeof value}`;
  if (typeof value !== "object" || value === null || Array.isArray(value)) return undefined;
  // The members of a Map, a typed array, an Error and the like are not their properties.
  const tag = Object.prototype.toString.call(value);
  return tag === "[object Object]" ? undefined : `an object of the class ${tag.slice("[object ".length, -1)}`;
}

/** @type {(key: string, value: unknown) => unknown} */
function checked(key, value) {
  const unfit = unfitName(value);
  if (unfit) throw new TypeError(key ? `"${key}" is ${unfit}` : `it is ${unfit}`);
  return value;
}

/**
 * Undefined is null, except as a property, which is left out.
 * @param {unknown} value
 * @param {string} what For the error's message.
 * @param {string} reason
 */
export function toJson(value, what, reason) {
  try {
    return JSON.stringify(value, checked) ?? "null";
  } catch (error) {
    if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
    throw new ParleyError(`JSON cannot hold ${what}: ${error.message}`, "invalid", reason);
  }
}
