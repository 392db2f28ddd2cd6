// `node:fs`.

import * as native from "parley:native";
import { ParleyError } from "../../../../js/src/errors.js";
import { calls, outcomeOf, readArguments, readWhenReady, reportLater } from "../fs/calls.js";
import { constants } from "../fs/constants.js";
import { realpath } from "../fs/path-calls.js";
import { Dirent, Stats } from "../fs/stats.js";
import { checkCallback } from "../ticks.js";
import { unsupportedFunction } from "../unsupported.js";
import { unlessWithheld } from "../withheld.js";
import promises from "./fs-promises.js";

/** @import { Outcome } from "../fs/calls.js" */

/** Their callbacks are also given the buffer. */
const BUFFER_CALLS = ["readv", "write", "writev"];

/** @type {(callback: Function, outcome: Outcome, ...extra: unknown[]) => void} */
function callBack(callback, outcome, ...extra) {
  if ("error" in outcome) callback(outcome.error);
  else if (outcome.result === undefined) callback(null);
  else callback(null, outcome.result, ...extra);
}

/** @type {(action: Function, givesBuffer?: boolean) => (...values: any[]) => void} */
function withCallback(action, givesBuffer = false) {
  return (...values) => {
    const callback = values.pop();
    checkCallback(callback);
    const outcome = outcomeOf(() => action(...values));
    // A wrong argument is thrown at once.
    if ("error" in outcome && (outcome.error instanceof TypeError || outcome.error instanceof RangeError))
      throw outcome.error;
    const extra = givesBuffer ? [values[1]] : [];
    reportLater(() => callBack(callback, outcome, ...extra));
  };
}

/** @type {(fd: number, ...values: any[]) => void} */
function read(fd, ...values) {
  const callback = values.pop();
  checkCallback(callback);
  const [buffer, options] = readArguments(values);
  const readNow = () => calls.read(fd, buffer, options);
  readWhenReady(fd, readNow, (outcome) => callBack(callback, outcome, buffer));
}

/** @param {unknown} error */
function throwIfAny(error) {
  if (error) throw error;
}

/** @type {(fd: number, callback?: Function) => void} */
const close = (fd, callback = throwIfAny) => withCallback(calls.close)(fd, callback);

/** @param {unknown} path */
function existsSync(path) {
  const isThere = unlessWithheld(() => {
    try {
      calls.stat(path);
      return true;
    } catch (error) {
      if (error instanceof ParleyError && error.kind === "denied") throw error;
      return false;
    }
  });
  return isThere ?? false;
}

/** @type {(path: unknown, callback: Function) => void} */
function exists(path, callback) {
  checkCallback(callback);
  const isThere = existsSync(path);
  reportLater(() => callback(isThere));
}

const fileStreams = () => native.importNow("parley:file-streams.js");
const { F_OK, R_OK, W_OK, X_OK } = constants;

/** @type {Record<string, any>} */
const fs = {
  Dirent,
  Stats,
  F_OK,
  R_OK,
  W_OK,
  X_OK,
  constants,
  promises,
  exists,
  existsSync,
  get ReadStream() {
    return fileStreams().ReadStream;
  },
  get WriteStream() {
    return fileStreams().WriteStream;
  },
  /** @type {(path: unknown, options?: unknown) => object} */
  createReadStream: (path, options) => new fs.ReadStream(path, options),
  /** @type {(path: unknown, options?: unknown) => object} */
  createWriteStream: (path, options) => new fs.WriteStream(path, options),
};
for (const [name, action] of Object.entries(calls)) {
  fs[`${name}Sync`] = action;
  fs[name] = withCallback(action, BUFFER_CALLS.includes(name));
}
for (const name of ["openAsBlob", "unwatchFile", "watch", "watchFile"]) fs[name] = unsupportedFunction(`fs.${name}`);
fs.read = read;
fs.close = close;
fs.realpath.native = withCallback(realpath.native);

export default fs;
