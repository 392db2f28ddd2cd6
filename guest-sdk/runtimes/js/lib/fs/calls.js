// Every call of `node:fs` in its `Sync` form, and the way to make one asynchronous.

import { runSoon } from "../../../../js/src/loop.js";
import { isOldRecording } from "../../../../js/src/values.js";
import { unsupportedFunction } from "../unsupported.js";
import { Channel } from "./channel.js";
import * as descriptorCalls from "./descriptor-calls.js";
import { descriptorOf } from "./descriptors.js";
import * as folderCalls from "./folder-calls.js";
import * as pathCalls from "./path-calls.js";

/** @type {Record<string, (...values: any[]) => any>} */
export const calls = { ...descriptorCalls, ...pathCalls, ...folderCalls };
for (const name of ["cp", "glob", "opendir"]) calls[name] = unsupportedFunction(`fs.${name}`);

/** How a call ended. @typedef {{error: unknown} | {result: any}} Outcome */

/** @type {(action: () => unknown) => Outcome} */
export function outcomeOf(action) {
  try {
    return { result: action() };
  } catch (error) {
    return { error };
  }
}

/** An asynchronous call does its work at once, but reports in the next turn, so that timers get theirs. @param {() => void} report */
export function reportLater(report) {
  if (isOldRecording()) queueMicrotask(report);
  else runSoon(report);
}

/** @type {(outcome: Outcome) => Promise<any>} */
export function promiseOf(outcome) {
  return new Promise((resolve, reject) => {
    reportLater(() => ("error" in outcome ? reject(outcome.error) : resolve(outcome.result)));
  });
}

/** Reads once the descriptor has something, so that other code runs meanwhile. @type {(fd: number, read: () => unknown, done: (outcome: Outcome) => void) => void} */
export function readWhenReady(fd, read, done) {
  const finish = () => {
    const outcome = outcomeOf(read);
    reportLater(() => done(outcome));
  };
  const found = outcomeOf(() => descriptorOf(fd, "read"));
  if ("result" in found && found.result instanceof Channel) found.result.whenReady(finish);
  else finish();
}

/**
 * The asynchronous `read` may be given its buffer among its options, or no buffer at all.
 * @type {(values: any[]) => [ArrayBufferView, object]}
 */
export function readArguments(values) {
  const [first, offset, length, position] = values;
  if (!ArrayBuffer.isView(first)) return [first?.buffer ?? Reflect.get(globalThis, "Buffer").alloc(16384), first ?? {}];
  if (typeof offset === "object" && offset !== null) return [first, offset];
  return [first, { offset: offset ?? undefined, length: length ?? undefined, position }];
}
