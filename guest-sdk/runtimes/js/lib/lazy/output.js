// `process.stdout` and `process.stderr`.

import * as invocation from "parley:core/invocation@0.1.0";
import * as machine from "parley:core/machine@0.1.0";
import * as user from "parley:core/user@0.1.0";
import Stream from "readable-stream";
import { isOldRecording } from "../../../../js/src/values.js";
import { encoded } from "../fs/arguments.js";
import { asNodeError, trying } from "../fs/errors.js";
import { setOutputStream } from "../ticks.js";
import { unlessWithheld } from "../withheld.js";

/** @param {unknown} error */
export const outputError = (error) => asNodeError(error, { syscall: "write" });

class Output extends Stream.Writable {
  /** @param {number} fd */
  constructor(fd) {
    super({ decodeStrings: false });
    this.fd = fd;
  }

  /** @type {(content: unknown, encoding: string, done: (error?: unknown) => void) => void} */
  _write(content, encoding, done) {
    try {
      trying({ syscall: "write" }, () => invocation.writeOutput(this.fd, encoded(content, encoding)));
    } catch (error) {
      done(error);
      return;
    }
    done();
  }

  /** As in Node, it can be written to again after an error or its end. @type {(error: unknown, done: Function) => void} */
  _destroy(error, done) {
    done(error);
    this._undestroy();
  }
}

class TerminalOutput extends Output {
  isTTY = true;

  #size() {
    return isOldRecording() ? undefined : unlessWithheld(() => machine.windowSize(this.fd));
  }

  get columns() {
    return this.#size()?.columns;
  }

  get rows() {
    return this.#size()?.rows;
  }

  getWindowSize() {
    return [this.columns, this.rows];
  }
}

/** @param {number} fd */
export function newOutput(fd) {
  const output = user.hasScreen() ? new TerminalOutput(fd) : new Output(fd);
  setOutputStream(fd, output);
  return output;
}
