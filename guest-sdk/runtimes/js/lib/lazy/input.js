// `process.stdin`. It reads only when the script wants more, so that it takes nothing that is meant for a program.

import * as terminals from "parley:core/terminals@0.1.0";
import Stream from "readable-stream";
import { call } from "../../../../js/src/errors.js";
import { MAX_READ, standardInput } from "../fs/channel.js";
import { trying } from "../fs/errors.js";
import { nextTick } from "../ticks.js";

// The bits and places of Linux's `termios` that Node's raw mode changes.
const BRKINT_INPCK_ISTRIP_ICRNL_IXON = 0o2562;
const ISIG_ICANON_ECHO_IEXTEN = 0o100013;
const VTIME = 5;
const VMIN = 6;

class Input extends Stream.Readable {
  fd = 0;
  isRaw = false;
  /** Set while it waits for input, which keeps the script running. @type {(() => void) | undefined} */
  #stopWaiting;
  /** The terminal's modes before it was first made raw. @type {terminals.Modes | undefined} */
  #usualModes;

  constructor() {
    super({ highWaterMark: 0 });
    // A tick later, as `pipe` pauses only to resume.
    this.on("pause", () => nextTick(() => this.#stopIfPaused()));
  }

  get isTTY() {
    return standardInput.stream.isTerminal() || undefined;
  }

  /** As in Node, only a terminal has the method. */
  get setRawMode() {
    return this.isTTY && this.#setRawMode;
  }

  /** @param {boolean} isRaw */
  #setRawMode(isRaw) {
    this.#usualModes ??= call(() => terminals.getModes(standardInput.stream));
    const modes = { ...this.#usualModes, characters: this.#usualModes.characters.slice() };
    if (isRaw) {
      modes.input &= ~BRKINT_INPCK_ISTRIP_ICRNL_IXON;
      modes.local &= ~ISIG_ICANON_ECHO_IEXTEN;
      modes.characters[VTIME] = 0;
      modes.characters[VMIN] = 1;
    }
    call(() => terminals.setModes(standardInput.stream, modes));
    this.isRaw = Boolean(isRaw);
    return this;
  }

  _read() {
    if (standardInput.isReady) this.#takeInput();
    else this.#stopWaiting = standardInput.whenReady(() => this.#takeInput());
  }

  #takeInput() {
    this.#stopWaiting = undefined;
    try {
      const bytes = trying({ syscall: "read" }, () => standardInput.read(MAX_READ));
      // The script's listeners run in a tick, where their errors are dealt with.
      nextTick(() => this.push(bytes.length > 0 ? bytes : null));
    } catch (error) {
      this.destroy(error);
    }
  }

  #stopIfPaused() {
    if (this.readableFlowing || !this.#stopWaiting || this.listenerCount("readable") > 0) return;
    this.#stopWaiting();
    this.#stopWaiting = undefined;
    this._readableState.reading = false;
  }

  /** @type {(error: unknown, done: Function) => void} */
  _destroy(error, done) {
    this.#stopWaiting?.();
    done(error);
  }
}

export const stdin = new Input();
