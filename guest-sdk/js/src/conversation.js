// The ways to wait on a conversation, and to hand it to the user.

import { ParleyError, call } from "./errors.js";
import { EOF, EXIT, TIMEOUT } from "./patterns.js";
import { CONTINUE, Rules, split } from "./rules.js";
import { Stream } from "./stream.js";
import { Wait } from "./wait.js";

/** @import * as parley from "parley" */

const LEFT = Symbol("left");

/** @type {(patterns: parley.Pattern | parley.Pattern[]) => parley.Rule[]} */
const asRules = (patterns) => (Array.isArray(patterns) ? patterns : [patterns]).map((pattern) => [pattern]);

export class Conversation extends Stream {
  /** @type {[parley.Pattern, parley.Action][]} */
  standing = [];
  /** @type {parley.Match | undefined} */
  lastMatch;
  /** @type {Conversation | undefined} */
  #keyboard;

  /**
   * @param {parley.Rule[] | parley.Rules} rules
   * @param {parley.Timed & parley.Matching} options
   * @returns {any}
   */
  parley(rules = [], options = {}) {
    const wait = new Wait();
    try {
      wait.add([this], rules, { matching: options });
      return wait.run(options, false);
    } finally {
      wait.release();
    }
  }

  /** @type {parley.Conversation["expect"]} */
  expect(patterns, options) {
    return this.parley(asRules(patterns), options);
  }

  /** @type {parley.Conversation["tryExpect"]} */
  tryExpect(patterns, options) {
    try {
      return this.parley([...asRules(patterns), [TIMEOUT, null]], options);
    } catch (error) {
      if (error instanceof ParleyError && error.kind === "eof") return null;
      throw error;
    }
  }

  /** @param {parley.Timed} [options] */
  readLine(options) {
    const { before, index } = this.expect(["\n", EOF], { ...options, lines: false });
    return before || index === 0 ? before.replace(/\r+$/, "") : null;
  }

  /** @param {parley.Timed} [options] */
  readToEnd(options) {
    return this.expect(EOF, options).before;
  }

  /** @param {parley.Timed} [options] */
  wait(options) {
    return this.expect(EXIT, options).status;
  }

  /** @param {parley.Timed} [options] */
  softClose(options) {
    const last = this.expect([EOF, EXIT], options);
    if (last.cause === "eof" && this.pid !== undefined) this.wait(options);
    this.lastMatch = last;
    return this.close();
  }

  /**
   * @param {parley.Pattern} pattern
   * @param {parley.Action | symbol} [action]
   */
  always(pattern, action) {
    new Rules().withCompiled([pattern], [], () => this.standing.push(split([pattern, action])));
  }

  clearAlways() {
    this.standing = [];
  }

  get before() {
    return this.lastMatch?.before ?? "";
  }

  /** @type {parley.Conversation["interact"]} */
  interact({ output = [], typed = [] } = {}) {
    const keyboard = this.handOver();
    const wait = new Wait();
    try {
      wait.add([this], output, { unruled: () => CONTINUE, standing: false });
      wait.add([keyboard], typed, { unruled: () => LEFT, atEof: () => LEFT });
      const result = wait.run({ timeout: Infinity }, true);
      if (result !== LEFT) return result;
      this.clearBuffer();
      return null;
    } finally {
      wait.release();
      this.leave();
    }
  }

  /** @returns {Conversation} */
  handOver() {
    return (this.#keyboard = new Conversation(
      call(() => this.hostStream.interact(this.engine.buffer(), this.escapeKey)),
    ));
  }

  leave() {
    this.#keyboard?.close();
    this.#keyboard = undefined;
  }
}
