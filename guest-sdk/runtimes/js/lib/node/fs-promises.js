// `node:fs/promises`. Each call is done before it returns.

import * as calls from "./file-calls.js";

/** @type {Record<string, (...values: unknown[]) => Promise<unknown>>} */
const promises = {};
for (const [name, action] of Object.entries(calls)) {
  if (!["close", "exists", "open", "read", "write"].includes(name))
    promises[name] = async (...values) => Reflect.apply(action, undefined, values);
}

export default promises;
export const {
  access,
  appendFile,
  chmod,
  copyFile,
  lstat,
  mkdir,
  mkdtemp,
  readFile,
  readdir,
  readlink,
  realpath,
  rename,
  rm,
  rmdir,
  stat,
  truncate,
  unlink,
  writeFile,
} = promises;
