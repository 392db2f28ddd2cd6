// The module that scripts import as "parley". parley.d.ts documents it.

import * as invocation from "parley:core/invocation@0.1.0";
import * as streams from "parley:core/streams@0.1.0";
import { ParleyError } from "./errors.js";
import { nextTest } from "./tests.js";
import { data, dispose, nanos } from "./values.js";

export { ParleyError };
export { canned, connect, fromFunctions, given, signals, spawn, standardInput, userTerminal } from "./open.js";
export { EOF, EXIT, INPUT, TIMEOUT, idle, regex, screen } from "./patterns.js";
export { anyOf, each } from "./procedure.js";
export { Repl } from "./repl.js";
export { CONTINUE, REMOVE, RESET_TIMEOUT, Rules } from "./rules.js";
export { test } from "./tests.js";
export { Many } from "./wait.js";

/** The runtime fills these two in. @type {string[]} */
export const args = [];
/** @type {Record<string, string | undefined>} */
export const env = {};

export const hasGiven = () => invocation.hasGiven();
export const secretNames = () => invocation.secretNames();

/** @param {import("parley").Data} content */
export const write = (content) => invocation.print(data(content));

/** @param {number} duration */
export function sleep(duration) {
  const nothing = new streams.Poller();
  nothing.poll(streams.now() + nanos(duration));
  dispose(nothing);
}

/** @type {(why: string) => never} */
export const fail = (why) => {
  throw new ParleyError(String(why));
};

/** @type {(status?: number) => never} */
export const exit = (status = 0) => {
  const unrun = status & 0xff ? undefined : nextTest();
  if (unrun) invocation.printError(data(`parley: the file exited before the test "${unrun}" could run\n`));
  invocation.exit(unrun ? 1 : status & 0xff);
  throw new Error("the host let the script go on after its exit");
};
