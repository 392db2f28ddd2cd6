// `node:url`.

import { absolute } from "../paths.js";

export const { URL, URLSearchParams } = globalThis;

/** @param {string | URL} url */
export const fileURLToPath = (url) => decodeURIComponent(new URL(url).pathname);

/** @param {string} path */
export const pathToFileURL = (path) => new URL(`file://${absolute(path).split("/").map(encodeURIComponent).join("/")}`);

export default { URL, URLSearchParams, fileURLToPath, pathToFileURL };
