// TextEncoder and TextDecoder.

import * as native from "parley:native";

/** @param {unknown} source */
export function bytesOf(source) {
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
  if (source instanceof ArrayBuffer || source instanceof SharedArrayBuffer) return new Uint8Array(source);
  throw new TypeError("expected an ArrayBuffer, or a view of one");
}

/** @param {Uint8Array[]} chunks */
export function concatenated(chunks) {
  const whole = new Uint8Array(chunks.reduce((length, chunk) => length + chunk.length, 0));
  let filled = 0;
  for (const chunk of chunks) {
    whole.set(chunk, filled);
    filled += chunk.length;
  }
  return whole;
}

export class TextEncoder {
  get encoding() {
    return "utf-8";
  }

  encode(text = "") {
    return native.encode(String(text).toWellFormed());
  }

  /** @type {(text: string, to: Uint8Array) => {read: number, written: number}} */
  encodeInto(text, to) {
    const bytes = this.encode(text);
    let written = Math.min(bytes.length, to.length);
    // No character is cut in two.
    while (bytes[written] >> 6 === 2) written--;
    to.set(bytes.subarray(0, written));
    return { read: native.decode(bytes.subarray(0, written)).length, written };
  }
}

export class TextDecoder {
  /** Kept between the calls of a stream. @type {object | undefined} */
  #decoder;

  constructor(label = "utf-8", { fatal = false, ignoreBOM = false } = {}) {
    const name = native.encodingName(String(label).toWellFormed());
    if (!name) throw new RangeError(`${label} is no encoding`);
    this.encoding = name.toLowerCase();
    this.fatal = Boolean(fatal);
    this.ignoreBOM = Boolean(ignoreBOM);
  }

  decode(/** @type {unknown} */ source = new Uint8Array(), { stream = false } = {}) {
    const decoder = this.#decoder ?? native.newDecoder(this.encoding, this.ignoreBOM);
    const text = native.decodeWith(decoder, bytesOf(source), !stream, this.fatal);
    this.#decoder = stream && text !== undefined ? decoder : undefined;
    if (text === undefined) throw new TypeError(`the data is not valid ${this.encoding}`);
    return text;
  }
}
