// `node:fs/promises`.

import { optionsOf } from "../fs/arguments.js";
import { calls, outcomeOf, promiseOf } from "../fs/calls.js";
import { constants } from "../fs/constants.js";
import { FileHandle, writeFile } from "../fs/file-handle.js";
import { realpath } from "../fs/path-calls.js";
import { unsupportedFunction } from "../unsupported.js";

const PLAIN_CALLS = `access chmod chown copyFile cp glob lchown link lstat lutimes mkdir mkdtemp opendir readdir
  readlink rename rm rmdir stat statfs symlink truncate unlink utimes`;

/** @type {(action: (...values: any[]) => unknown) => (...values: any[]) => Promise<any>} */
function promised(action) {
  return (...values) => promiseOf(outcomeOf(() => action(...values)));
}

/** @type {Record<string, unknown>} */
const promises = {
  constants,
  open: promised((...values) => new FileHandle(calls.open(...values))),
  readFile: promised((file, options) => calls.readFile(file instanceof FileHandle ? file.fd : file, options)),
  realpath: promised(realpath.native),
  watch: unsupportedFunction("fs.watch"),

  /** @type {(file: unknown, content: unknown, options?: unknown) => Promise<void>} */
  async writeFile(file, content, options) {
    await writeFile(file, content, optionsOf(options));
  },

  /** @type {(file: unknown, content: unknown, options?: unknown) => Promise<void>} */
  async appendFile(file, content, given) {
    const options = optionsOf(given);
    await writeFile(file, content, { ...options, flag: options.flag || "a" });
  },
};
for (const name of PLAIN_CALLS.split(/\s+/)) promises[name] = promised(calls[name]);

export default promises;
