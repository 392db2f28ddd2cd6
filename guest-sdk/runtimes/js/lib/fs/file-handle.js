// What `open` of `node:fs/promises` gives.

import * as native from "parley:native";
import { unsupportedFunction } from "../unsupported.js";
import { optionsOf } from "./arguments.js";
import { calls, outcomeOf, promiseOf, readArguments, readWhenReady } from "./calls.js";
import { systemError } from "./errors.js";

/** The methods that only pass the descriptor on, with the call that each makes. */
const PLAIN_METHODS = {
  chmod: "fchmod",
  chown: "fchown",
  datasync: "fdatasync",
  readFile: "readFile",
  stat: "fstat",
  sync: "fsync",
  truncate: "ftruncate",
  utimes: "futimes",
};

/** Unlike the other forms, it also takes pieces from an iterable. @type {(file: unknown, content: any, options: Record<string, any>) => Promise<void>} */
export async function writeFile(file, content, options) {
  const target = file instanceof FileHandle ? file.fd : file;
  const isIterable = content?.[Symbol.iterator] || content?.[Symbol.asyncIterator];
  if (!isIterable || typeof content === "string" || ArrayBuffer.isView(content))
    return promiseOf(outcomeOf(() => calls.writeFile(target, content, options)));
  const fd = typeof target === "number" ? target : calls.open(target, options.flag || "w", options.mode);
  try {
    for await (const piece of content) calls.writeFile(fd, piece, options);
  } finally {
    if (fd !== target) calls.close(fd);
  }
}

export class FileHandle {
  /** -1 once it is closed, as the number may then be another file's. */
  fd;

  /** @param {number} fd */
  constructor(fd) {
    this.fd = fd;
  }

  /** @param {string} syscall */
  #descriptor(syscall) {
    if (this.fd === -1) throw Object.assign(systemError("EBADF", { syscall }), { message: "file closed" });
    return this.fd;
  }

  /** @type {(name: string, values: unknown[]) => Promise<any>} */
  #call(name, values) {
    return promiseOf(outcomeOf(() => calls[name](this.#descriptor(name), ...values)));
  }

  static {
    for (const [method, name] of Object.entries(PLAIN_METHODS)) {
      /** @type {(this: FileHandle, ...values: unknown[]) => Promise<unknown>} */
      const call = function (...values) {
        return this.#call(name, values);
      };
      Reflect.set(this.prototype, method, call);
    }
    Reflect.set(this.prototype, "readableWebStream", unsupportedFunction("readableWebStream"));
  }

  /** @param {unknown[]} values */
  async read(...values) {
    const fd = this.#descriptor("read");
    const [buffer, options] = readArguments(values);
    const outcome = await new Promise((done) => readWhenReady(fd, () => calls.read(fd, buffer, options), done));
    if ("error" in outcome) throw outcome.error;
    return { bytesRead: outcome.result, buffer };
  }

  /** @type {(buffer: unknown, ...rest: unknown[]) => Promise<object>} */
  async write(buffer, ...rest) {
    return { bytesWritten: await this.#call("write", [buffer, ...rest]), buffer };
  }

  /** @type {(buffers: unknown, position?: number) => Promise<object>} */
  async readv(buffers, position) {
    return { bytesRead: await this.#call("readv", [buffers, position]), buffers };
  }

  /** @type {(buffers: unknown, position?: number) => Promise<object>} */
  async writev(buffers, position) {
    return { bytesWritten: await this.#call("writev", [buffers, position]), buffers };
  }

  /** @type {(content: unknown, options?: unknown) => Promise<void>} */
  async writeFile(content, options) {
    await writeFile(this.#descriptor("write"), content, optionsOf(options));
  }

  /** Whether it appends was settled when the file was opened. @type {FileHandle["writeFile"]} */
  appendFile(content, options) {
    return this.writeFile(content, options);
  }

  /** @param {object} [options] */
  createReadStream(options) {
    const { ReadStream } = native.importNow("parley:file-streams.js");
    return new ReadStream(undefined, { ...options, fd: this });
  }

  /** @param {object} [options] */
  createWriteStream(options) {
    const { WriteStream } = native.importNow("parley:file-streams.js");
    return new WriteStream(undefined, { ...options, fd: this });
  }

  /** @param {object} [options] */
  readLines(options) {
    const readline = native.importNow("parley:readline.js").default;
    return readline.createInterface({ input: this.createReadStream(options) });
  }

  async close() {
    const { fd } = this;
    this.fd = -1;
    if (fd !== -1) calls.close(fd);
  }

  [Symbol.asyncDispose]() {
    return this.close();
  }
}
