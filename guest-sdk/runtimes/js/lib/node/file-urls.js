// `node:url`.

import paths from "path-browserify";
import { pathOfUrl } from "../fs/arguments.js";
import { URL, URLSearchParams } from "../web/url.js";

/** @param {string | URL} url */
const fileURLToPath = (url) => pathOfUrl(new URL(url));

/** @param {string} path */
function pathToFileURL(path) {
  const whole = paths.resolve(path);
  const slash = path.endsWith("/") && whole !== "/" ? "/" : "";
  // The URL's parser escapes the rest.
  return new URL(`file://${whole.replace(/[%\\?#\0- [\]^|~]/g, escapeByte)}${slash}`);
}

/** @param {string} character */
const escapeByte = (character) => `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;

export default { URL, URLSearchParams, fileURLToPath, pathToFileURL };
