// Steps in sequence and alternatives, freely mixed.

import { ParleyError } from "./errors.js";
import { split } from "./rules.js";

/** @import * as parley from "parley" */
/** @typedef {parley.Rule | parley.Procedure} Part */
/** @typedef {{stream: parley.Conversation, options?: parley.Timed, path: number[]}} Walk */

class Procedure {
  /**
   * @param {Part[]} parts
   * @param {boolean} isChoice
   */
  constructor(parts, isChoice) {
    this.parts = parts;
    this.isChoice = isChoice;
  }

  /** @type {parley.Procedure["run"]} */
  run(stream, options) {
    /** @type {number[]} */
    const path = [];
    try {
      return walk(this, { stream, options, path });
    } catch (error) {
      if (error instanceof ParleyError && path.length > 0) error.message = `step ${path.join(".")}: ${error.message}`;
      throw error;
    }
  }
}

/** @type {typeof parley.each} */
export const each = (...steps) =>
  new Procedure(
    steps.filter((step) => openings(step).length > 0),
    false,
  );

/** @type {typeof parley.anyOf} */
export const anyOf = (...choices) => new Procedure(choices, true);

/** @type {(part: Part) => parley.Pattern[]} */
function openings(part) {
  if (part instanceof Procedure) return (part.isChoice ? part.parts : part.parts.slice(0, 1)).flatMap(openings);
  return [split(/** @type {parley.Rule} */ (part))[0]];
}

/**
 * @param {Part} part
 * @param {Walk} state
 * @param {{opening: number, match: parley.Match}} [begun] The opening that has matched already.
 * @returns {parley.Match | undefined}
 */
function walk(part, state, begun) {
  if (part instanceof Procedure && !part.isChoice) {
    let last;
    for (const [index, step] of part.parts.entries()) {
      state.path.push(index + 1);
      last = walk(step, state, index === 0 ? begun : undefined);
      state.path.pop();
    }
    return last;
  }
  if (openings(part).length === 0) return undefined;
  const match = begun?.match ?? state.stream.expect(openings(part), state.options);
  if (!(part instanceof Procedure)) {
    split(/** @type {parley.Rule} */ (part))[1](match);
    return match;
  }
  let opening = begun?.opening ?? match.index;
  for (const choice of part.parts) {
    if (opening < openings(choice).length) return walk(choice, state, { opening, match });
    opening -= openings(choice).length;
  }
  return match;
}
