// Commands in an interpreter, one at a time.

import * as engine from "parley:core/engine@0.1.0";
import { call } from "./errors.js";
import { lowerTimeout, text } from "./values.js";

/** @import * as parley from "parley" */

export class Repl {
  #engine;
  #stream;

  /**
   * @param {parley.Conversation} stream
   * @param {{dialect?: string, prompt?: string, continuation?: string}} options
   */
  constructor(stream, { dialect, prompt, continuation } = {}) {
    this.#stream = /** @type {import("./conversation.js").Conversation} */ (stream);
    const on = this.#stream.engine;
    this.#engine = call(() =>
      prompt === undefined
        ? engine.Repl.open(on, dialect && text(dialect))
        : engine.Repl.withPrompts(on, text(prompt), continuation && text(continuation)),
    );
  }

  /** @type {parley.Repl["run"]} */
  run(command, options = {}) {
    try {
      return call(() => this.#engine.run(text(command), lowerTimeout(options)));
    } finally {
      this.#stream.deliver();
    }
  }
}
