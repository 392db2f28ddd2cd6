// What `stat` and `readdir` give.

import { cannot } from "../unsupported.js";
import { constants } from "./constants.js";

/** @import * as files from "parley:core/files@0.1.0" */

const NANOSECONDS_PER_MILLISECOND = 1_000_000n;

class FileType {
  #type;

  /** @param {number} mode */
  constructor(mode) {
    this.#type = mode & constants.S_IFMT;
  }

  isFile() {
    return this.#type === constants.S_IFREG;
  }

  isDirectory() {
    return this.#type === constants.S_IFDIR;
  }

  isSymbolicLink() {
    return this.#type === constants.S_IFLNK;
  }

  isFIFO() {
    return this.#type === constants.S_IFIFO;
  }

  isSocket() {
    return this.#type === constants.S_IFSOCK;
  }

  isCharacterDevice() {
    return this.#type === constants.S_IFCHR;
  }

  isBlockDevice() {
    return this.#type === constants.S_IFBLK;
  }
}

export class Dirent extends FileType {
  /**
   * @param {unknown} name
   * @param {number} kind
   * @param {unknown} parentPath
   */
  constructor(name, kind, parentPath) {
    super(kind);
    this.name = name;
    this.parentPath = parentPath;
    this.path = parentPath;
  }
}

export class Stats extends FileType {
  /**
   * @param {files.Metadata} found
   * @param {{bigint?: boolean}} options
   */
  constructor(found, { bigint = false } = {}) {
    super(found.mode);
    const convert = bigint ? BigInt : Number;
    this.dev = convert(found.device);
    this.mode = convert(found.mode);
    this.nlink = convert(found.links);
    this.uid = convert(found.user);
    this.gid = convert(found.group);
    this.rdev = convert(found.specialDevice);
    this.blksize = convert(found.blockSize);
    this.ino = convert(found.inode);
    this.size = convert(found.size);
    this.blocks = convert(found.blocks);
    this.#setTime("atime", found.accessed, bigint);
    this.#setTime("mtime", found.modified, bigint);
    this.#setTime("ctime", found.changed, bigint);
  }

  /** @type {(name: string, time: files.Timestamp, bigint: boolean) => void} */
  #setTime(name, { seconds, nanoseconds }, bigint) {
    const milliseconds = Number(seconds) * 1000 + nanoseconds / 1e6;
    const exact = seconds * 1_000_000_000n + BigInt(nanoseconds);
    Reflect.set(this, `${name}Ms`, bigint ? exact / NANOSECONDS_PER_MILLISECOND : milliseconds);
    if (bigint) Reflect.set(this, `${name}Ns`, exact);
    Reflect.set(this, name, new Date(Math.round(milliseconds)));
  }

  static {
    for (const name of ["birthtime", "birthtimeMs", "birthtimeNs"]) {
      Object.defineProperty(this.prototype, name, {
        get() {
          throw cannot("tell when a file was made; use mtime or ctime");
        },
      });
    }
  }
}
