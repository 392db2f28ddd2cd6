// Answers that a missing grant has shaped.

import * as invocation from "parley:core/invocation@0.1.0";
import { ParleyError, lift } from "../../../js/src/errors.js";

/**
 * For a call that cannot fail. If the host denies `ask`, this gives undefined, and the operator is told.
 * @template T
 * @param {() => T} ask
 */
export function unlessWithheld(ask) {
  try {
    return ask();
  } catch (thrown) {
    const error = lift(thrown);
    if (!(error instanceof ParleyError) || error.kind !== "denied") throw error;
    invocation.noteWithheld({ kind: error.kind, reason: error.reason, message: error.message });
    return undefined;
  }
}
