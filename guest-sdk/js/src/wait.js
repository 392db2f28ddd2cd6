// The pattern/action loop, over one stream or many.

import * as engine from "parley:core/engine@0.1.0";
import * as extensions from "parley:core/extensions@0.1.0";
import { ParleyError, call } from "./errors.js";
import { act } from "./match.js";
import { EOF } from "./patterns.js";
import { CONTINUE, REMOVE, RESET_TIMEOUT, Rules, theMatch } from "./rules.js";
import { dispose, lowerTimeout } from "./values.js";

/** @import * as parley from "parley" */
/** @import { Conversation } from "./conversation.js" */

/**
 * @typedef {object} Joining
 * @property {parley.Matching} [matching]
 * @property {parley.Action} [unruled] Acts on the EOF that an empty list stands for.
 * @property {parley.Action} [atEof] Acts on an EOF that no rule takes.
 * @property {boolean} [standing]
 */

export class Wait {
  #engine = new engine.Wait();
  /** @type {{stream: Conversation, standing: parley.Action[], actions: parley.Action[]}[]} */
  #members = [];

  /**
   * @param {Iterable<Conversation>} streams
   * @param {parley.Rule[] | parley.Rules} given
   * @param {Joining} joining
   */
  add(streams, given, { matching = {}, unruled = theMatch, atEof, standing = true }) {
    const isOverridden = [matching.prefer, matching.settle, matching.lines].some((option) => option !== undefined);
    const list = given instanceof Rules ? given.list : /** @type {parley.Rule[]} */ (given);
    const rules = given instanceof Rules && !isOverridden ? given : new Rules(list, matching);
    const own = rules.list.length > 0 ? rules.list.map(([, action]) => action) : [unruled];
    for (const stream of streams) {
      const ahead = standing ? stream.standing : [];
      const join = (/** @type {engine.Rules} */ compiled) => call(() => this.#engine.add(stream.engine, compiled));
      rules.withCompiled(
        ahead.map(([pattern]) => pattern),
        atEof ? [EOF] : [],
        join,
      );
      this.#members.push({
        stream,
        standing: ahead.map(([, action]) => action),
        actions: atEof ? [...own, atEof] : own,
      });
    }
    if (rules !== given) rules.release();
  }

  /**
   * @param {parley.Timed} options
   * @param {boolean} mayEnd Whether the end of every stream gives `null` rather than an error.
   */
  run(options, mayEnd) {
    this.#engine.start(lowerTimeout(options));
    for (;;) {
      const step = this.#next(mayEnd);
      if (!step) return null;
      if (step.tag === "hungry") this.#members[step.val].stream.feed();
      else if (step.tag === "news") this.#members[step.val].stream.deliver();
      else {
        const result = this.#act(step.val);
        if (result instanceof Promise)
          throw new TypeError("an action cannot be async: the wait needs its value at once");
        if (result === RESET_TIMEOUT) this.#engine.resetTimeout();
        else if (result === REMOVE) call(() => extensions.removeMatch(this.#engine));
        else if (result !== CONTINUE) return result;
      }
    }
  }

  release() {
    dispose(this.#engine);
  }

  /** @param {boolean} mayEnd */
  #next(mayEnd) {
    try {
      return call(() => this.#engine.next());
    } catch (error) {
      if (mayEnd && error instanceof ParleyError && error.kind === "eof") return null;
      throw error;
    }
  }

  /** @param {engine.Match} found */
  #act(found) {
    const { stream, standing, actions } = this.#members[found.member];
    const index = found.rule - standing.length;
    if (index >= 0) return act(actions[index], found, index, stream);
    const result = act(standing[found.rule], found, found.rule, stream);
    return result === RESET_TIMEOUT || result === REMOVE ? result : CONTINUE;
  }
}

export class Many {
  #wait = new Wait();

  /**
   * @param {Iterable<parley.Conversation>} streams
   * @param {parley.Rule[] | parley.Rules} rules
   */
  group(streams, rules) {
    this.#wait.add(/** @type {Iterable<Conversation>} */ (streams), rules, { unruled: () => CONTINUE });
    return this;
  }

  /** @param {parley.Timed} options */
  parley(options = {}) {
    return this.#wait.run(options, true);
  }
}
