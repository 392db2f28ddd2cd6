// The module that scripts import as "parley". parley.d.ts documents it.

import * as application from "parley:core/application@0.1.0";
import * as invocation from "parley:core/invocation@0.1.0";
import * as streams from "parley:core/streams@0.1.0";
import { ParleyError, call } from "./errors.js";
import { exit } from "./exit.js";
import { toJson } from "./json.js";
import { noteStep } from "./steps.js";
import { data, dispose, nanos, text } from "./values.js";

export { ParleyError, exit };
export { canned, connect, fromFunctions, given, signals, spawn, standardInput, userTerminal } from "./open.js";
export { EOF, EXIT, INPUT, TIMEOUT, idle, regex, screen } from "./patterns.js";
export { anyOf, each } from "./procedure.js";
export { Repl } from "./repl.js";
export { CONTINUE, REMOVE, RESET_TIMEOUT, Rules } from "./rules.js";
export { test } from "./tests.js";
export { env } from "./variables.js";
export { Many } from "./wait.js";

/** The runtime fills this in. @type {string[]} */
export const args = [];

export const hasGiven = () => invocation.hasGiven();
export const streamNames = () => application.streamNames();
export const hostFunctions = () => application.hostFunctions();
export const secretNames = () => invocation.secretNames();

/** @param {import("parley").Data} content */
export const write = (content) => call(() => invocation.writeOutput(1, data(content)));

/** @type {typeof import("parley").callHost} */
export function callHost(name, argument = {}) {
  const json = toJson(argument, `the argument of ${text(name)}`, "bad-argument");
  if (!json.startsWith("{"))
    throw new ParleyError('the argument is an object, as in callHost("step", { done: 3 })', "invalid", "bad-argument");
  noteStep();
  return JSON.parse(call(() => application.callHost(text(name), json)));
}

/** @param {number} duration */
export function sleep(duration) {
  noteStep();
  const nothing = new streams.Poller();
  nothing.poll(streams.now() + nanos(duration));
  dispose(nothing);
}

/** @type {(why: string) => never} */
export const fail = (why) => {
  throw new ParleyError(String(why));
};
