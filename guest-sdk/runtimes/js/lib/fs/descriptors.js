// The table of descriptors, and opening.

import * as files from "parley:core/files@0.1.0";
import * as invocation from "parley:core/invocation@0.1.0";
import { dispose } from "../../../../js/src/values.js";
import { cannot } from "../unsupported.js";
import { following, integer, openFlags } from "./arguments.js";
import { BundledFile, bundledAt } from "./bundled.js";
import { Channel, standardInput } from "./channel.js";
import { constants } from "./constants.js";
import { systemError } from "./errors.js";

/** @import { Path } from "./arguments.js" */

/**
 * Each method throws the host's error as it comes. With no position, a call uses and moves the descriptor's own.
 * @typedef {object} Descriptor
 * @property {(most: number, position?: number) => Uint8Array} read
 * @property {(bytes: Uint8Array, position?: number) => number | void} write
 * @property {() => files.Metadata} metadata
 * @property {() => void} close
 * @property {files.File} [file] Only a regular file or a folder has it.
 */

/** The most that the host reads or writes in one call. */
export const MAX_PIECE = 1 << 20;
/** @type {files.Target} */
export const OPEN_FILE = { tag: "open-file" };
const STANDARD_NAMES = ["/dev/stdin", "/dev/stdout", "/dev/stderr"];

/** @type {(position: number | undefined, past: number) => bigint | undefined} */
const offsetOf = (position, past) => (position === undefined ? undefined : BigInt(position + past));

class OpenFile {
  #flushesEachWrite;

  /**
   * @param {files.File} file
   * @param {boolean} flushesEachWrite
   */
  constructor(file, flushesEachWrite) {
    this.file = file;
    this.#flushesEachWrite = flushesEachWrite;
  }

  /** @type {Descriptor["read"]} */
  read(most, position) {
    return this.file.read(Math.min(most, MAX_PIECE), offsetOf(position, 0));
  }

  /** @type {Descriptor["write"]} */
  write(bytes, position) {
    let written = 0;
    do {
      written += this.file.write(bytes.subarray(written, written + MAX_PIECE), offsetOf(position, written));
    } while (written < bytes.length);
    if (this.#flushesEachWrite) this.file.flushToDisk();
    return written;
  }

  metadata() {
    return files.getMetadata(this.file, OPEN_FILE);
  }

  close() {
    dispose(this.file);
  }
}

/** @type {(number: number) => Descriptor} */
const standardOutput = (number) => ({
  read() {
    throw cannot("read from standard output or standard error");
  },
  write(bytes, position) {
    if (position !== undefined) throw cannot("use a position on standard output or standard error");
    invocation.writeOutput(number, bytes);
    return bytes.length;
  },
  metadata() {
    throw cannot("stat standard output or standard error");
  },
  close() {},
});

/** @type {Descriptor[]} */
const STANDARD = [standardInput, standardOutput(1), standardOutput(2)];
/** @type {Map<number, Descriptor>} */
const table = new Map(STANDARD.entries());

/** @type {(number: unknown, syscall: string) => Descriptor} */
export function descriptorOf(number, syscall) {
  const descriptor = table.get(integer(number, "fd", 0, 2 ** 31 - 1));
  if (!descriptor) throw systemError("EBADF", { syscall });
  return descriptor;
}

/** @type {(number: unknown, syscall: string) => files.File} */
export function fileOf(number, syscall) {
  const { file } = descriptorOf(number, syscall);
  if (!file) throw cannot(`${syscall} a descriptor that is no regular file or folder`);
  return file;
}

/** @param {Descriptor} descriptor */
export function addToTable(descriptor) {
  let number = STANDARD.length;
  while (table.has(number)) number += 1;
  table.set(number, descriptor);
  return number;
}

/** @param {number} number */
export function removeFromTable(number) {
  table.delete(number);
}

/** The host has no such names, as they lead to its own descriptors. @param {string} path */
function standardDescriptorAt(path) {
  const numbered = /^\/(?:dev|proc\/self)\/fd\/([012])$/.exec(path);
  return STANDARD[numbered ? Number(numbered[1]) : STANDARD_NAMES.indexOf(path)];
}

/** @type {(path: Path, bits: number, mode: number) => Descriptor} */
export function openDescriptor(path, bits, mode) {
  const flags = openFlags(bits);
  const standard = standardDescriptorAt(String(path));
  if (standard) return standard;
  const bundled = bundledAt(path);
  if (bundled && flags.write) throw systemError("EROFS", { syscall: "open", path });
  if (bundled) return new BundledFile(bundled);
  const opened = files.open(undefined, path, flags, mode & 0o7777);
  if (opened.tag === "file") return new OpenFile(opened.val, (bits & constants.O_SYNC) !== 0);
  return new Channel(() => opened.val, flags, files.getMetadata(undefined, following(path)));
}
