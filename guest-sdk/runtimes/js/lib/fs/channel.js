// A descriptor that is a stream: standard input, a named pipe or a device. Unlike a file, it can make a call wait.

import * as streams from "parley:core/streams@0.1.0";
import * as user from "parley:core/user@0.1.0";
import { call } from "../../../../js/src/errors.js";
import { addWaiter, cancel } from "../../../../js/src/loop.js";
import { dispose, isOldRecording } from "../../../../js/src/values.js";
import { cannot } from "../unsupported.js";
import { systemError } from "./errors.js";

/** @import * as files from "parley:core/files@0.1.0" */

export const MAX_READ = 65536;

export class Channel {
  #open;
  #flags;
  #metadata;
  /** Undefined until it is first used, as opening standard input needs a grant. @type {streams.Stream | undefined} */
  #stream;
  /** What a wait has taken from the stream and no read has had yet. Empty is the end. @type {Uint8Array | undefined} */
  #arrived;
  /** Those who wait for `#arrived`. @type {Set<() => void>} */
  #listeners = new Set();
  /** The loop's id for the one wait that serves them all. @type {number | undefined} */
  #waiter;

  /**
   * @param {() => streams.Stream} open
   * @param {files.OpenFlags} flags
   * @param {files.Metadata} [metadata]
   */
  constructor(open, flags, metadata) {
    this.#open = open;
    this.#flags = flags;
    this.#metadata = metadata;
  }

  get stream() {
    this.#stream ??= call(this.#open);
    return this.#stream;
  }

  /** @param {streams.Event} event */
  #keep({ what }) {
    if (what.tag === "output") this.#arrived = what.val;
    else if (what.tag === "eof") this.#arrived = new Uint8Array();
  }

  /** @type {(position: number | undefined, syscall: string) => void} */
  #refuseSeeking(position, syscall) {
    if (position === undefined) return;
    throw this.#metadata ? systemError("ESPIPE", { syscall }) : cannot("use a position on standard input");
  }

  /** Gives nothing at the end. @type {(most: number, position?: number) => Uint8Array} */
  read(most, position) {
    this.#refuseSeeking(position, "read");
    if (!this.#flags.read) throw systemError("EBADF", { syscall: "read" });
    if (!this.#arrived) {
      const deadline = this.#flags.nonBlocking ? 0n : undefined;
      this.#keep(this.stream.read(Math.min(most, MAX_READ), deadline));
    }
    const arrived = this.#arrived;
    if (!arrived) throw systemError("EAGAIN", { syscall: "read" });
    this.#arrived = arrived.length > most ? arrived.subarray(most) : undefined;
    if (arrived.length === 0 && !isOldRecording()) this.#passEnd();
    return arrived.subarray(0, most);
  }

  /** More can come after Ctrl-D, or from a pipe's next writer. */
  #passEnd() {
    const error = this.stream.getReadError();
    if (error) throw { payload: error };
    this.stream.readPastEof();
  }

  /** Whether `read` would return or fail without waiting. */
  get isReady() {
    return this.#arrived !== undefined || !this.#flags.read || Boolean(this.#flags.nonBlocking);
  }

  /** Calls `listener` once, when that holds. It must not throw. Gives a function that stops the wait. @param {() => void} listener */
  whenReady(listener) {
    // A denial is thrown here, before anything waits.
    void this.stream;
    this.#listeners.add(listener);
    this.#notifyOrWait();
    return () => {
      this.#listeners.delete(listener);
      this.#notifyOrWait();
    };
  }

  #notifyOrWait() {
    for (const listener of this.#listeners) {
      if (!this.isReady) break;
      this.#listeners.delete(listener);
      listener();
    }
    if (this.#listeners.size > 0) {
      const watch = { interests: { output: true }, input: false, max: MAX_READ };
      this.#waiter ??= addWaiter(this.stream, watch, undefined, (event) => {
        this.#waiter = undefined;
        this.#keep(event);
        this.#notifyOrWait();
      });
    } else if (this.#waiter !== undefined) {
      cancel(this.#waiter);
      this.#waiter = undefined;
    }
  }

  /** @type {(bytes: Uint8Array, position?: number) => number} */
  write(bytes, position) {
    this.#refuseSeeking(position, "write");
    if (!this.#flags.write) throw systemError("EBADF", { syscall: "write" });
    let written = this.stream.write(bytes);
    if (this.#flags.nonBlocking) {
      if (written === 0 && bytes.length > 0) throw systemError("EAGAIN", { syscall: "write" });
      return written;
    }
    while (written < bytes.length) {
      this.#awaitRoom();
      written += this.stream.write(bytes.subarray(written, written + MAX_READ));
    }
    return written;
  }

  #awaitRoom() {
    const poller = new streams.Poller();
    poller.watch(this.stream, 1, { writable: true }, 1);
    poller.poll(undefined);
    dispose(poller);
  }

  /** As it was when the stream was opened. */
  metadata() {
    if (!this.#metadata) throw cannot("stat standard input");
    return this.#metadata;
  }

  close() {
    // Other descriptors and `process.stdin` share standard input.
    if (this === standardInput) return;
    // Any read that is waiting now fails.
    this.#flags = {};
    this.#notifyOrWait();
    this.stream.close();
    dispose(this.stream);
  }
}

/** @type {Channel} */
export const standardInput = new Channel(user.input, { read: true });
