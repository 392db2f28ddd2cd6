// Runs ticks and the jobs of promises, and decides which errors end the script.

import * as native from "parley:native";
import { ticks } from "./ticks.js";

/** `emitter` is `process`, once the script has used it. @type {{emitter?: any}} */
export const processState = {};

/** Rejections that nothing has handled yet. @type {Map<object, unknown>} */
const rejections = new Map();

/** @type {native.Hooks["onRejection"]} */
export function onRejection(promise, reason, isHandled) {
  if (isHandled) rejections.delete(promise);
  else rejections.set(promise, reason);
}

/** Throws the error, unless the script listens for it. @type {(thrown: unknown, origin: string) => void} */
function reportUncaught(thrown, origin) {
  processState.emitter?.emit("uncaughtExceptionMonitor", thrown, origin);
  if (!processState.emitter?.emit("uncaughtException", thrown, origin)) throw thrown;
}

/** @param {() => unknown} action */
function runGuarded(action) {
  try {
    action();
  } catch (thrown) {
    reportUncaught(thrown, "uncaughtException");
  }
}

function reportRejections() {
  for (const [promise, reason] of rejections) {
    rejections.delete(promise);
    const isHeard = processState.emitter?.emit("unhandledRejection", reason, promise);
    if (!isHeard) reportUncaught(reason, "unhandledRejection");
  }
}

/** Runs an action, and then all that it leaves to be run, in Node's order. @param {() => unknown} [action] */
export function runWithJobs(action) {
  if (action) runGuarded(action);
  for (;;) {
    for (let tick = ticks.shift(); tick; tick = ticks.shift()) runGuarded(tick);
    native.runJobs();
    if (ticks.length > 0) continue;
    if (rejections.size === 0) return;
    reportRejections();
  }
}
