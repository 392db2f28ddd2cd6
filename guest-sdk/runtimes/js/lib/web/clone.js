// structuredClone.

import { Blob } from "./blobs.js";
import { URLSearchParams } from "./url.js";

const UNCLONEABLE = [Promise, WeakMap, WeakSet, WeakRef];
const ERRORS = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

/** A copy with none of its members yet. @type {(value: any, clone: (member: unknown) => any) => any} */
function shell(value, clone) {
  if (Array.isArray(value)) return Object.assign([], { length: value.length });
  if (value instanceof ArrayBuffer) return value.slice();
  if (value instanceof Blob) return value;
  if (ArrayBuffer.isView(value)) {
    const View = Reflect.get(globalThis, Reflect.get(value, Symbol.toStringTag));
    return new View(clone(value.buffer), value.byteOffset, value.byteLength / (View.BYTES_PER_ELEMENT ?? 1));
  }
  if (value instanceof DOMException) return new DOMException(value.message, value.name);
  if (value instanceof Error) {
    const Kind = ERRORS.find(({ name }) => name === value.name) ?? Error;
    return Object.defineProperty(new Kind(value.message, "cause" in value ? { cause: value.cause } : {}), "stack", {
      value: value.stack,
    });
  }
  if ([Boolean, Number, String, BigInt].some((Kind) => value instanceof Kind)) return Object(value.valueOf());
  /** @type {any} */
  const Kind = [Date, RegExp, URLSearchParams, Map, Set].find((each) => value instanceof each);
  if (!Kind) return {};
  return Kind === Map || Kind === Set ? new Kind() : new Kind(value);
}

/** @type {(value: unknown, options?: {transfer?: ArrayBuffer[]}) => unknown} */
export function structuredClone(whole, { transfer = [] } = {}) {
  const copies = new Map();
  const clone = (/** @type {any} */ value) => {
    const isUncloneable =
      ["function", "symbol"].includes(typeof value) || UNCLONEABLE.some((Kind) => value instanceof Kind);
    if (isUncloneable) throw new DOMException(`${String(value)} could not be cloned`, "DataCloneError");
    if (typeof value !== "object" || value === null) return value;
    if (copies.has(value)) return copies.get(value);
    const copy = shell(value, clone);
    copies.set(value, copy);
    if (value instanceof Map) {
      for (const [key, member] of value) copy.set(clone(key), clone(member));
    } else if (value instanceof Set) {
      for (const member of value) copy.add(clone(member));
    } else if (Array.isArray(copy) || copy.constructor === Object) {
      for (const [key, member] of Object.entries(value))
        Object.defineProperty(copy, key, {
          value: clone(member),
          writable: true,
          enumerable: true,
          configurable: true,
        });
    }
    return copy;
  };
  const copy = clone(whole);
  for (const buffer of transfer) buffer.transfer();
  return copy;
}
