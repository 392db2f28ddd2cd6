// Blob, File and FormData.

import * as native from "parley:native";
import { Pairs, VALUE } from "./pairs.js";
import { bytesOf } from "./text.js";

export const BYTES = Symbol("bytes");

/** @param {Uint8Array[]} chunks */
export function concatenated(chunks) {
  const whole = new Uint8Array(chunks.reduce((length, chunk) => length + chunk.length, 0));
  chunks.reduce((at, chunk) => (whole.set(chunk, at), at + chunk.length), 0);
  return whole;
}

/** @param {unknown} part */
function bytesOfPart(part) {
  if (part instanceof Blob) return part[BYTES];
  return part instanceof ArrayBuffer || ArrayBuffer.isView(part)
    ? bytesOf(part)
    : native.encode(String(part).toWellFormed());
}

export class Blob {
  /** @type {Uint8Array<ArrayBuffer>} */
  [BYTES];
  #type;

  /** @param {Iterable<unknown>} parts */
  constructor(parts = [], { type = "" } = {}) {
    this[BYTES] = concatenated([...parts].map(bytesOfPart));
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
   */
  constructor(parts, name, { type = "", lastModified = Date.now() } = {}) {
    super(parts, { type });
    this.name = String(name);
    this.lastModified = lastModified;
  }
}

export class FormData extends Pairs {
  /** @type {(value: unknown, name?: string) => unknown} */
  [VALUE](value, name) {
    if (!(value instanceof Blob)) return String(value).toWellFormed();
    return value instanceof File && name === undefined
      ? value
      : new File([value], name ?? "blob", { type: value.type });
  }
}

export class MultipartFormData {}
