// `node:path`. The package asks `process.cwd()` only for a result that depends on it, except in `relative`.

import browserPath from "path-browserify";

/** @param {string} path */
const isBelowWorkingFolder = (path) => !/^(\/|\.\.(\/|$))/.test(browserPath.normalize(path));

/** @type {(from: string, to: string) => string} */
function relative(from, to) {
  if (isBelowWorkingFolder(from) && isBelowWorkingFolder(to)) return browserPath.relative(`/${from}`, `/${to}`);
  return browserPath.relative(from, to);
}

/** Node adds the dot that an extension lacks. @param {{ext?: string}} parts */
function format(parts) {
  const lacksDot = parts?.ext && !parts.ext.startsWith(".");
  return browserPath.format(lacksDot ? { ...parts, ext: `.${parts.ext}` } : parts);
}

const path = { ...browserPath, format, relative, toNamespacedPath: (/** @type {string} */ same) => same };
path.posix = path;

export default path;
