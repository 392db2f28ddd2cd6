// The ways to wait on a conversation, and to hand it to the user.

import { Displayed } from "./display.js";
import { ParleyError, call } from "./errors.js";
import { EOF, EXIT, TIMEOUT } from "./patterns.js";
import { CONTINUE, Rules, split } from "./rules.js";
import { refuseUnknown } from "./values.js";
import { Wait } from "./wait.js";

/** @import * as parley from "parley" */

const LEFT = Symbol("left");
const MOST_KEPT_WAITS = 4;

/** @type {(patterns: parley.Pattern | parley.Pattern[]) => parley.Rule[]} */
const asRules = (patterns) => (Array.isArray(patterns) ? patterns : [patterns]).map((pattern) => [pattern]);

/** Those that change what it matches. Its own `flags` takes three times as long. @type {(regex: any) => number} */
const flagsOf = (regex) =>
  regex.ignoreCase | (regex.dotAll << 1) | (regex.unicode << 2) | (regex.sticky << 3) | (regex.unicodeSets << 4);

export class Conversation extends Displayed {
  /** @type {[parley.Pattern, parley.Action][]} */
  standing = [];
  /** @type {parley.Match | undefined} */
  lastMatch;
  /** @type {Conversation | undefined} */
  stderr;
  /** True while an async call waits on it, but not while that call runs an action. */
  #isAwaited = false;
  /** Shortcut: the wait of a recent `expect` serves again for the same pattern. @type {Map<string, {flags: number, wait: Wait}>} */
  #keptWaits = new Map();
  /** Set from `handOver` until `leave`. @type {Conversation | undefined} */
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
    // A regex literal is a new object each time, and joining its parts would take longer than the search.
    const isText = typeof patterns === "string";
    let key;
    if (isText) key = patterns;
    else if (patterns instanceof RegExp) key = patterns.source;
    const isOverridden = options && (options.prefer ?? options.settle ?? options.lines) !== undefined;
    if (key === undefined || isOverridden || this.standing.length > 0) return this.parley(asRules(patterns), options);
    const flags = isText ? -1 : flagsOf(/** @type {RegExp} */ (patterns));
    let kept = this.#keptWaits.get(key);
    if (!kept || kept.flags !== flags) {
      if (this.#keptWaits.size >= MOST_KEPT_WAITS) this.#keptWaits.clear();
      kept = { flags, wait: new Wait().add([this], asRules(patterns), {}) };
      this.#keptWaits.set(key, kept);
    }
    try {
      return kept.wait.expect(options);
    } catch (error) {
      // Only a wait that has ended in a match is as good as new.
      this.#keptWaits.delete(key);
      throw error;
    }
  }

  /** @type {parley.Conversation["parleyAsync"]} */
  async parleyAsync(rules = [], options = {}) {
    if (this.#isAwaited) throw new ParleyError(`another call is already waiting on ${this.name}`, "invalid");
    const wait = new Wait();
    // By the time that an error comes, the caller is no longer on the stack.
    const { stack } = new Error();
    this.#isAwaited = true;
    try {
      wait.add([this], rules, { matching: options });
      return await wait.runAsync(options, (isFree) => {
        this.#isAwaited = !isFree;
      });
    } catch (error) {
      if (error instanceof ParleyError) error.stack += stack?.replace(/^Error\n/, "\n") ?? "";
      throw error;
    } finally {
      this.#isAwaited = false;
      wait.release();
    }
  }

  /** @type {parley.Conversation["expectAsync"]} */
  async expectAsync(patterns, options) {
    return this.parleyAsync(asRules(patterns), options);
  }

  /** @param {parley.Options} options */
  configure(options) {
    this.#keptWaits.clear();
    return super.configure(options);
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
  interact({ output = [], typed = [], ...others } = {}) {
    refuseUnknown(others);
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
    const keyboard = call(() => this.hostStream.interact(this.engine.buffer(), this.escapeKey));
    this.#keyboard = new Conversation(keyboard);
    return this.#keyboard;
  }

  leave() {
    this.#keyboard?.close();
    this.#keyboard = undefined;
  }
}
