// CompressionStream and DecompressionStream. Each gives all its output once its input has ended.

import * as native from "parley:native";
import { bytesOf, concatenated } from "./text.js";

/** @param {boolean} compresses */
const streamClass = (compresses) =>
  class {
    /** @param {string} format */
    constructor(format) {
      if (!["gzip", "deflate", "deflate-raw"].includes(format))
        throw new TypeError(`${format} is no compression format`);
      /** @type {Uint8Array[]} */
      const chunks = [];
      const { readable, writable } = new TransformStream(
        {
          transform(chunk) {
            chunks.push(typeof chunk === "string" ? native.encode(chunk.toWellFormed()) : bytesOf(chunk).slice());
          },
          flush(controller) {
            const bytes = native.transform(format, compresses, concatenated(chunks));
            if (!bytes) throw new TypeError(`the data is not valid ${format}`);
            controller.enqueue(bytes);
          },
        },
        {},
        { highWaterMark: 1 },
      );
      this.readable = readable;
      this.writable = writable;
    }
  };

export const CompressionStream = streamClass(true);
export const DecompressionStream = streamClass(false);
