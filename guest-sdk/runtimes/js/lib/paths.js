// Paths, and the files that `parley build` put beside the script.

import * as invocation from "parley:core/invocation@0.1.0";
import * as native from "parley:native";

/** Where the run began. It is only `/` for a script that may use no files, so the script must not be shown it. */
export const WORKING = invocation.workingFolder() ?? "/";
/** Where a bundle's files seem to be. */
export const BUNDLED = "/parley-bundle";

/** A data file is a list of one string, with a character for each byte.
 * @type {{main: string, files: Record<string, string | [string]>} | null} */
export const bundle = JSON.parse(invocation.bundle() ?? "null");

/** @param {string[]} parts Each is taken from the one before, and the first from the working folder. */
export function absolute(...parts) {
  let joined = WORKING;
  for (const part of parts) joined = part.startsWith("/") ? part : `${joined}/${part}`;
  const names = [];
  for (const name of joined.split("/")) {
    if (name === "..") names.pop();
    else if (name && name !== ".") names.push(name);
  }
  return `/${names.join("/")}`;
}

/** @type {(folder: string, path: string) => string | undefined} */
export function below(folder, path) {
  const prefix = folder === "/" ? folder : `${folder}/`;
  return path.startsWith(prefix) ? path.slice(prefix.length) : undefined;
}

/** @param {string} path An absolute one. */
export function bundled(path) {
  const name = below(BUNDLED, path);
  if (!bundle || name === undefined || !Object.hasOwn(bundle.files, name)) return undefined;
  const file = bundle.files[name];
  return typeof file === "string" ? native.encode(file) : Uint8Array.from(file[0], (byte) => byte.charCodeAt(0));
}

/**
 * With each link followed that can be looked at.
 * @param {string} path An absolute one.
 * @returns {string}
 */
export function withoutLinks(path, linksLeft = 40) {
  let folder = "/";
  for (const name of path.split("/")) {
    const next = absolute(folder, name);
    const target = linksLeft > 0 ? native.readLink(next) : undefined;
    folder = target === undefined ? next : withoutLinks(absolute(folder, target), linksLeft - 1);
  }
  return folder;
}
