// The pattern/action loop, over one stream or many.

import * as engine from "parley:core/engine@0.1.0";
import * as extensions from "parley:core/extensions@0.1.0";
import { fillPlainMatch } from "parley:native";
import { ParleyError, call } from "./errors.js";
import { noteStep } from "./steps.js";
import { suspend } from "./loop.js";
import { PlainMatch, act } from "./match.js";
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
  /** In the order that the engine numbers them. @type {{stream: Conversation, standing: parley.Action[], actions: parley.Action[]}[]} */
  #members = [];
  /** The match before the last. @type {unknown[]} */
  #held = [undefined];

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
    return this;
  }

  /**
   * @param {parley.Timed} options
   * @param {boolean} mayEnd Whether the end of every stream gives `null` rather than an error.
   */
  run(options, mayEnd) {
    noteStep();
    this.#engine.start(lowerTimeout(options));
    return this.#finish(mayEnd);
  }

  /**
   * Like `run`, for one member whose rules have no actions.
   * @param {parley.Timed | undefined} options
   * @returns {parley.Match}
   */
  expect(options) {
    const { stream } = this.#members[0];
    noteStep();
    // Shortcut: the new match is made, and an old one freed, while the program is still working on its reply.
    this.#held[0] = stream.lastMatch;
    const match = /** @type {parley.Match} */ (/** @type {unknown} */ (new PlainMatch(stream)));
    const timeout = options === undefined ? undefined : lowerTimeout(options);
    if (fillPlainMatch(match, this.#engine, timeout)) {
      stream.lastMatch = match;
      return match;
    }
    this.#held[0] = undefined;
    return /** @type {parley.Match} */ (this.#finish(false));
  }

  /** @param {boolean} mayEnd */
  #finish(mayEnd) {
    for (;;) {
      const step = this.#next(mayEnd);
      if (!step) return null;
      if (step.tag !== "matched") {
        this.#serve(step);
        continue;
      }
      const result = this.#act(step.val);
      if (result instanceof Promise && !this.#isStanding(step.val))
        throw new TypeError("an action cannot be async, except in parleyAsync");
      if (this.#endsCall(result, step.val)) return result;
    }
  }

  /**
   * For one member.
   * @param {parley.Timed} options
   * @param {(isFree: boolean) => void} setFree An action may itself wait on the conversation.
   */
  async runAsync(options, setFree) {
    const deliver = (/** @type {import("parley:core/streams@0.1.0").Event} */ event) =>
      call(() => extensions.deliver(this.#engine, { ...event, token: 0 }));
    noteStep();
    this.#engine.start(lowerTimeout(options));
    for (;;) {
      const { tag, val } = call(() => extensions.tryNext(this.#engine));
      if (tag === "pending") await suspend(this.#members[0].stream.polled, val.watches[0], val.until, deliver);
      else if (val.tag !== "matched") this.#serve(val);
      else {
        setFree(true);
        const result = await this.#act(val.val);
        if (this.#endsCall(result, val.val)) return result;
        setFree(false);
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

  /** @param {engine.StepHungry | engine.StepNews} step */
  #serve({ tag, val }) {
    if (tag === "hungry") this.#members[val].stream.feed();
    else this.#members[val].stream.deliver();
  }

  /** @param {engine.Match} found */
  #act(found) {
    const { stream, standing, actions } = this.#members[found.member];
    const index = found.rule - standing.length;
    if (index < 0) return act(standing[found.rule], found, found.rule, stream);
    return act(actions[index], found, index, stream);
  }

  /** @param {engine.Match} found */
  #isStanding(found) {
    return found.rule < this.#members[found.member].standing.length;
  }

  /** @type {(result: unknown, found: engine.Match) => boolean} */
  #endsCall(result, found) {
    if (result === RESET_TIMEOUT) this.#engine.resetTimeout();
    else if (result === REMOVE) call(() => extensions.removeMatch(this.#engine));
    else return result !== CONTINUE && !this.#isStanding(found);
    return false;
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
