// The data files that `parley build` put beside the script. They can only be read.

import { BUNDLED, absolute, bundle, bundled } from "../paths.js";
import { constants } from "./constants.js";
import { systemError } from "./errors.js";

/** @import * as files from "parley:core/files@0.1.0" */

const EPOCH = { seconds: 0n, nanoseconds: 0 };

/** The bytes of the bundled file at this path, if there is one. @param {unknown} path */
export function bundledAt(path) {
  if (!bundle || !String(path).startsWith(BUNDLED)) return undefined;
  return bundled(absolute(String(path)));
}

/** A bundled file has no owner, place or times. @type {(bytes: Uint8Array) => files.Metadata} */
export const bundledMetadata = (bytes) => ({
  mode: constants.S_IFREG | 0o444,
  device: 0n,
  inode: 0n,
  links: 1n,
  user: 0,
  group: 0,
  specialDevice: 0n,
  size: BigInt(bytes.length),
  blockSize: 0n,
  blocks: 0n,
  accessed: EPOCH,
  modified: EPOCH,
  changed: EPOCH,
});

export class BundledFile {
  #bytes;
  #position = 0;

  /** @param {Uint8Array} bytes */
  constructor(bytes) {
    this.#bytes = bytes;
  }

  /** @type {(most: number, position?: number) => Uint8Array} */
  read(most, position) {
    const start = position ?? this.#position;
    const bytes = this.#bytes.subarray(start, start + most);
    if (position === undefined) this.#position += bytes.length;
    return bytes;
  }

  write() {
    throw systemError("EBADF", { syscall: "write" });
  }

  metadata() {
    return bundledMetadata(this.#bytes);
  }

  close() {}
}
