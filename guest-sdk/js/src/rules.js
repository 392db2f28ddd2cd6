// Patterns with their actions.

import * as engine from "parley:core/engine@0.1.0";
import { EOF, TIMEOUT, add } from "./patterns.js";
import { dispose, lowerPrefer, nanos } from "./values.js";

/** @import { Action, Matching, Pattern, Rule } from "parley" */

export const CONTINUE = Symbol("CONTINUE");
export const REMOVE = Symbol("REMOVE");
export const RESET_TIMEOUT = Symbol("RESET_TIMEOUT");

/** @type {Action} */
export const theMatch = (match) => match;

/**
 * @param {Rule} rule
 * @returns {[Pattern, Action]}
 */
export function split(rule) {
  if (!Array.isArray(rule)) return [rule, theMatch];
  const [pattern, action] = rule;
  if (rule.length === 1) return [pattern, theMatch];
  return [pattern, typeof action === "function" ? /** @type {Action} */ (action) : () => action];
}

export class Rules {
  /** If set, it is `list` as that now stands. @type {engine.Rules | undefined} */
  #compiled;

  /**
   * @param {Rule[]} rules
   * @param {Matching} options
   */
  constructor(rules = [], options = {}) {
    if (!Array.isArray(rules)) throw new TypeError("rules go in an array, as in [[pattern, action], ...]");
    this.list = rules.map(split);
    this.options = options;
  }

  /**
   * @param {Pattern} pattern
   * @param {unknown} action
   */
  add(pattern, action = theMatch) {
    this.list.push(split([pattern, action]));
    this.release();
    return this;
  }

  /** @param {unknown} action */
  otherwise(action) {
    return this.add(TIMEOUT, action).add(EOF, action);
  }

  /**
   * Gives the compiled list to `use`, with other patterns around it.
   * @param {Pattern[]} ahead
   * @param {Pattern[]} behind
   * @param {(compiled: engine.Rules) => void} use
   */
  withCompiled(ahead, behind, use) {
    const isPlain = ahead.length + behind.length === 0;
    if (isPlain && this.#compiled) return use(this.#compiled);
    const compiled = new engine.Rules();
    try {
      const own = this.list.length > 0 ? this.list.map(([pattern]) => pattern) : [EOF];
      for (const pattern of [...ahead, ...own, ...behind]) add(compiled, pattern);
      const { prefer, settle, lines } = this.options;
      if (prefer !== undefined) compiled.setPrefer(lowerPrefer(prefer));
      if (settle !== undefined) compiled.setSettle(nanos(settle));
      if (lines !== undefined) compiled.setLines(Boolean(lines));
      if (isPlain) this.#compiled = compiled;
      use(compiled);
    } finally {
      if (compiled !== this.#compiled) dispose(compiled);
    }
  }

  release() {
    dispose(this.#compiled);
    this.#compiled = undefined;
  }
}
