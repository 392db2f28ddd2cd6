// The tests that a script declares. The runtime runs them once the script's own code has run.

import { ParleyError } from "./errors.js";
import { text } from "./values.js";

/** @type {Map<string, {body: () => unknown, isLive: boolean}>} */
export const tests = new Map();

/** @param {boolean} isLive */
const declarer = (isLive) => (/** @type {string} */ name, /** @type {() => unknown} */ body) => {
  if (typeof body !== "function")
    throw new TypeError('a test is a name and a function, as in test("logs in", () => {})');
  if (tests.has(text(name)) || !name)
    throw new ParleyError(`each test needs a name of its own, and "${name}" is not one`, "invalid");
  tests.set(text(name), { body, isLive });
};

export const test = Object.assign(declarer(false), { live: declarer(true) });
