// Blob, File and FormData.

import * as native from "parley:native";
import { Pairs, VALUE } from "./pairs.js";
import { bytesOf, concatenated } from "./text.js";

export const BYTES = Symbol("bytes");

/** @param {unknown} part */
function bytesOfPart(part) {
  if (part instanceof Blob) return part[BYTES];
  if (part instanceof ArrayBuffer || ArrayBuffer.isView(part)) return bytesOf(part);
  return native.encode(String(part).toWellFormed());
}

export class Blob {
  /** @type {Uint8Array<ArrayBuffer>} */
  [BYTES];
  #type;

  /** @param {Iterable<unknown>} parts */
  constructor(parts = [], { type = "", endings = "transparent" } = {}) {
    if (typeof parts === "string") throw new TypeError("a Blob's parts go in an array");
    const converted = (/** @type {unknown} */ part) =>
      typeof part === "string" && endings === "native" ? part.replace(/\r\n?/g, "\n") : part;
    this[BYTES] = concatenated([...parts].map(converted).map(bytesOfPart));
    this.#type = String(type).toLowerCase();
  }

  get size() {
    return this[BYTES].length;
  }

  get type() {
    return this.#type;
  }

  /** @type {(start?: number, end?: number, type?: string) => Blob} */
  slice(start, end, type) {
    return new Blob([this[BYTES].subarray(start, end)], { type });
  }

  async bytes() {
    return this[BYTES].slice();
  }

  async arrayBuffer() {
    return this[BYTES].slice().buffer;
  }

  async text() {
    return native.decode(this[BYTES]).replace(/^\ufeff/, "");
  }

  stream() {
    const bytes = this[BYTES].slice();
    return new ReadableStream({
      type: "bytes",
      start(controller) {
        if (bytes.length > 0) controller.enqueue(bytes);
        controller.close();
      },
    });
  }
}

export class File extends Blob {
  /**
   * @param {Iterable<unknown>} parts
   * @param {string} name
   * @param {FilePropertyBag} options
   */
  constructor(parts, name, { lastModified = Date.now(), ...options } = {}) {
    super(parts, options);
    this.name = String(name);
    this.lastModified = lastModified;
  }
}

export class FormData extends Pairs {
  /** @type {(value: unknown, name?: string) => unknown} */
  [VALUE](value, name) {
    if (!(value instanceof Blob)) return String(value).toWellFormed();
    if (value instanceof File && name === undefined) return value;
    return new File([value], name ?? "blob", { type: value.type });
  }
}

/** Release 0.1 had this name, though a script could never make one. */
export class MultipartFormData {
  constructor() {
    throw new TypeError("Illegal constructor; to encode a form, use new Response(form)");
  }
}
