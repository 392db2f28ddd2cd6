// `node:fs`.

import * as calls from "./file-calls.js";
import promises from "./fs-promises.js";

export const constants = { F_OK: 0, X_OK: 1, W_OK: 2, R_OK: 4, COPYFILE_EXCL: 1 };

/** @type {Record<string, any>} */
const fs = { constants, promises };
for (const [name, action] of Object.entries(calls)) fs[`${name}Sync`] = action;
for (const [name, action] of Object.entries(promises)) {
  fs[name] = (/** @type {any[]} */ ...values) => {
    const done = values.pop();
    action(...values).then((result) => done(null, result), done);
  };
}

export default fs;
export { promises };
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
} = fs;
export const {
  accessSync,
  appendFileSync,
  chmodSync,
  closeSync,
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readSync,
  readFileSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  rmdirSync,
  statSync,
  truncateSync,
  unlinkSync,
  writeSync,
  writeFileSync,
} = fs;
