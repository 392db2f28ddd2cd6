// The tests that a script declares. The runtime runs them once the script's own code has run.

import * as testing from "parley:core/testing@0.1.0";
import { ParleyError } from "./errors.js";
import { text } from "./values.js";

/** @type {Map<string, {body: () => unknown, isLive: boolean, hasBegun?: boolean}>} */
const tests = new Map();
let isDeclaringOver = false;

/** @param {boolean} isLive */
const declarer = (isLive) => (/** @type {string} */ name, /** @type {() => unknown} */ body) => {
  if (typeof body !== "function")
    throw new TypeError('a test is a name and a function, as in test("logs in", () => {})');
  if (Object.prototype.toString.call(body).includes("Generator"))
    throw new TypeError(`the test "${name}" is a generator, so calling it runs none of it`);
  if (isDeclaringOver)
    throw new ParleyError(`the test "${name}" comes too late to run; declare it at the top level`, "invalid");
  if (tests.has(text(name)) || !name)
    throw new ParleyError(`each test needs a name of its own, and "${name}" is not one`, "invalid");
  tests.set(text(name), { body, isLive });
};

export const test = Object.assign(declarer(false), { live: declarer(true) });

/** Lists the tests, or runs those that are selected. */
export async function runTests() {
  const selected = testing.selected();
  isDeclaringOver = true;
  if (selected.tag === "one" && !tests.has(selected.val))
    throw new Error(`the test "${selected.val}" was not declared in this run`);
  for (const [name, { isLive }] of tests) testing.declare(name, isLive);
  for (const [name, declared] of tests) {
    if (selected.tag === "whole" || (selected.tag === "one" && selected.val === name)) {
      declared.hasBegun = true;
      const { body } = declared;
      await body();
    }
  }
}

/** The name of a test that an exit would keep from running. */
export function nextTest() {
  const selected = testing.selected();
  if (selected.tag === "listing" || !testing.isTest()) return undefined;
  const names = selected.tag === "one" ? [selected.val] : [...tests.keys()];
  return names.find((name) => !tests.get(name)?.hasBegun);
}
