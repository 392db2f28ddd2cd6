// The component's entry: runs a script as a module, and turns its ending into a status.

import * as invocation from "parley:core/invocation@0.1.0";
import * as testing from "parley:core/testing@0.1.0";
import * as native from "parley:native";
import { args, env, exit } from "../../../js/src/index.js";
import { isIdle, turn } from "../../../js/src/loop.js";
import { runTests } from "../../../js/src/tests.js";
import { describe, onInvalid } from "./failures.js";
import { ending, installGlobals } from "./globals.js";
import { MAIN, fillMeta, load, resolve } from "./modules.js";

/** Rejections that nothing has handled yet. @type {Map<object, unknown>} */
const rejections = new Map();

/** @type {native.Hooks["onRejection"]} */
function onRejection(promise, reason, isHandled) {
  if (isHandled) rejections.delete(promise);
  else rejections.set(promise, reason);
}

/** Runs every promise's job that can be. A rejection that is then still unhandled is thrown. */
function settle() {
  native.runJobs();
  for (const reason of rejections.values()) throw reason;
}

function fillVariables() {
  invocation.noteVariable("");
  for (const [name, value] of invocation.variables()) {
    // The host is told of each one that is read, for `--write-policy`.
    const plain = { enumerable: true, configurable: true };
    const get = () => (invocation.noteVariable(name), value);
    /** @param {unknown} changed */
    const set = (changed) => Object.defineProperty(env, name, { ...plain, value: changed, writable: true });
    Object.defineProperty(env, name, { ...plain, get, set });
  }
}

async function runSelected() {
  const selected = testing.selected();
  // Listing runs the script's own code, which is wasted on one that can have no tests.
  if (selected.tag === "listing" && !/\btest\b/.test(load(MAIN))) return;
  await import(MAIN);
  await runTests();
  if (selected.tag === "listing") exit();
}

function execute() {
  let isDone = false;
  void runSelected().then(() => (isDone = true));
  settle();
  while (!isIdle()) turn(settle);
  if (!isDone) throw new Error("the script awaits a promise that nothing can settle");
  if (ending.status) exit(ending.status);
}

/** @returns {import("parley:core/types@0.1.0").Failure | undefined} */
export function run() {
  native.setHooks({ resolve, load, fillMeta, onInvalid, onRejection });
  installGlobals();
  args.push(...invocation.arguments());
  fillVariables();
  try {
    if (invocation.checkOnly()) native.compile(MAIN, load(MAIN));
    else execute();
    return undefined;
  } catch (thrown) {
    return describe(thrown);
  }
}
