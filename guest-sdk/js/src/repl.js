// Commands in an interpreter, one at a time.

import * as engine from "parley:core/engine@0.1.0";
import * as extensions from "parley:core/extensions@0.1.0";
import { call } from "./errors.js";
import { noteStep } from "./steps.js";
import { act } from "./match.js";
import { add } from "./patterns.js";
import { REMOVE, RESET_TIMEOUT } from "./rules.js";
import { dispose, lowerTimeout, refuseUnknown, text } from "./values.js";

/** @import * as parley from "parley" */

export class Repl {
  #engine;
  #stream;

  /**
   * @param {parley.Conversation} stream
   * @param {{dialect?: string, prompt?: string, continuation?: string}} options
   */
  constructor(stream, { dialect, prompt, continuation, ...others } = {}) {
    refuseUnknown(others);
    this.#stream = /** @type {import("./conversation.js").Conversation} */ (stream);
    const on = this.#stream.engine;
    if (prompt === undefined) {
      this.#engine = call(() => extensions.Interpreter.open(on, dialect && text(dialect)));
    } else {
      this.#engine = call(() =>
        extensions.Interpreter.withPrompts(on, text(prompt), continuation && text(continuation)),
      );
    }
    this.#run(undefined, {});
  }

  /** @type {parley.Repl["run"]} */
  run(command, options = {}) {
    return this.#run(text(command), options);
  }

  /**
   * @param {string | undefined} command
   * @param {parley.Timed} options
   */
  #run(command, options) {
    noteStep();
    const standing = [...this.#stream.standing];
    const rules = new engine.Rules();
    try {
      for (const [pattern] of standing) add(rules, pattern);
      call(() => this.#engine.start(command, lowerTimeout(options), rules));
      for (;;) {
        const progress = call(() => this.#engine.next());
        if (progress.tag === "done") return progress.val;
        this.#stream.deliver();
        const found = progress.val;
        const [, action] = standing[found.rule];
        const result = act(action, found, found.rule, this.#stream);
        if (result === REMOVE) call(() => this.#engine.removeMatch());
        else if (result === RESET_TIMEOUT) this.#engine.resetTimeout();
      }
    } finally {
      dispose(rules);
      this.#stream.deliver();
    }
  }
}
