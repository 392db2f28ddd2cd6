// `fs.ReadStream` and `fs.WriteStream`.

import { Buffer } from "buffer";
import Stream from "readable-stream";
import { integer, optionsOf, pathOf } from "../fs/arguments.js";
import { calls, outcomeOf, readWhenReady, reportLater } from "../fs/calls.js";
import { MAX_READ } from "../fs/channel.js";
import { cannot } from "../unsupported.js";

/** @typedef {(error?: unknown) => void} Done */

/** Does a stream's step, and reports how it went. @type {(action: () => unknown, done: Done) => void} */
function step(action, done) {
  const outcome = outcomeOf(action);
  reportLater(() => done("error" in outcome ? outcome.error : undefined));
}

/** The options for the stream's base class. @param {Record<string, any>} options */
function baseOptions({ autoClose = true, emitClose, fs, highWaterMark, signal }) {
  if (fs) throw cannot("give a stream another fs");
  return { autoDestroy: autoClose, emitClose, highWaterMark, signal };
}

/** The file behind a stream of either kind. */
class StreamFile {
  #stream;
  #options;
  /** Where the next read or write is. Undefined for the descriptor's own position. @type {number | undefined} */
  position;

  /**
   * @param {any} stream
   * @param {unknown} path
   * @param {Record<string, any>} options
   */
  constructor(stream, path, options) {
    this.#stream = stream;
    this.#options = options;
    if (options.start !== undefined) this.position = integer(options.start, "start");
    stream.fd = options.fd?.fd ?? options.fd ?? null;
    if (stream.fd === null) stream.path = pathOf(path);
  }

  /** @type {(usualFlags: string, done: Done) => void} */
  open(usualFlags, done) {
    const stream = this.#stream;
    if (stream.fd !== null) return done();
    const { flags = usualFlags, mode } = this.#options;
    const open = () => {
      stream.fd = calls.open(stream.path, flags, mode);
    };
    step(open, (error) => {
      done(error);
      if (error) return;
      stream.emit("open", stream.fd);
      stream.emit("ready");
    });
  }

  /** @param {number} count */
  advance(count) {
    if (this.position !== undefined) this.position += count;
  }

  /** @type {(error: unknown, done: Done) => void} */
  close(error, done) {
    const { fd } = this.#stream;
    this.#stream.fd = null;
    const close = () => {
      if (fd === null) return;
      if (this.#options.flush) calls.fsync(fd);
      if (typeof this.#options.fd?.close === "function") void this.#options.fd.close();
      else calls.close(fd);
    };
    step(close, (closingError) => done(error ?? closingError));
  }
}

export class ReadStream extends Stream.Readable {
  bytesRead = 0;
  #file;
  /** How many bytes to read in all. */
  #length;

  /**
   * @param {unknown} path
   * @param {unknown} [given]
   */
  constructor(path, given) {
    const options = optionsOf(given);
    const { encoding, start = 0, end = Infinity } = options;
    super({ ...baseOptions(options), encoding, highWaterMark: options.highWaterMark ?? MAX_READ });
    this.#file = new StreamFile(this, path, options);
    this.#length = end === Infinity ? Infinity : integer(end, "end", start) - start + 1;
  }

  get pending() {
    return this.fd === null;
  }

  /** @param {Done} done */
  _construct(done) {
    this.#file.open("r", done);
  }

  /** @param {number} most */
  _read(most) {
    const buffer = Buffer.alloc(Math.min(most, this.#length - this.bytesRead));
    const read = () => calls.read(this.fd, buffer, { position: this.#file.position });
    readWhenReady(this.fd, read, (outcome) => {
      if ("error" in outcome) {
        this.destroy(outcome.error);
        return;
      }
      this.bytesRead += outcome.result;
      this.#file.advance(outcome.result);
      this.push(outcome.result > 0 ? buffer.slice(0, outcome.result) : null);
    });
  }

  /** @type {(error: unknown, done: Done) => void} */
  _destroy(error, done) {
    this.#file.close(error, done);
  }

  /** @param {Done} [done] */
  close(done) {
    if (done) Stream.finished(this, done);
    this.destroy();
  }
}

export class WriteStream extends Stream.Writable {
  bytesWritten = 0;
  #file;

  /**
   * @param {unknown} path
   * @param {unknown} [given]
   */
  constructor(path, given) {
    const options = optionsOf(given);
    super({ ...baseOptions(options), defaultEncoding: options.encoding });
    this.#file = new StreamFile(this, path, options);
  }

  get pending() {
    return this.fd === null;
  }

  /** @param {Done} done */
  _construct(done) {
    this.#file.open("w", done);
  }

  /** @type {(bytes: Uint8Array, encoding: string, done: Done) => void} */
  _write(bytes, _, done) {
    const write = () => {
      for (let left = bytes; left.length > 0;) {
        const count = calls.write(this.fd, left, { position: this.#file.position });
        this.bytesWritten += count;
        this.#file.advance(count);
        left = left.subarray(count);
      }
    };
    // At once, as a script that blocks on a program gives the loop no turn in which to write the next piece.
    const outcome = outcomeOf(write);
    done("error" in outcome ? outcome.error : undefined);
  }

  /** @type {(error: unknown, done: Done) => void} */
  _destroy(error, done) {
    this.#file.close(error, done);
  }

  /** @param {Done} [done] */
  close(done) {
    if (done) Stream.finished(this, done);
    if (!this._writableState.autoDestroy) this.once("finish", () => this.destroy());
    this.end();
  }
}
