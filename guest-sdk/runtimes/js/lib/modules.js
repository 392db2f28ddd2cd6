// Finds and reads a script's modules. One is named by its absolute path.

import * as invocation from "parley:core/invocation@0.1.0";
import * as native from "parley:native";
import { ParleyError } from "../../../js/src/errors.js";
import { decode, text } from "../../../js/src/values.js";
import { exportedPath } from "./packages.js";
import { BUNDLED, WORKING, absolute, below, bundle, bundled, withoutLinks } from "./paths.js";

const SDK = "parley:parley.js";
/** @type {Record<string, string>} */
const NODE = {
  buffer: "buffer",
  fs: "fs",
  "fs/promises": "fs-promises",
  path: "path",
  "path/posix": "path",
  process: "process",
  readline: "readline",
  "readline/promises": "readline",
  url: "file-urls",
};
const REGEXP_STATIC = /RegExp(\[|\.(\$|input|last|left|right))/;
const NO_GRANT = "no grant covers it; add --modules DIR, or run the project's folder";

export const MAIN = bundle ? absolute(BUNDLED, bundle.main) : absolute(invocation.scriptName());
/** @type {Map<string, string>} */
export const sources = new Map(bundle ? [] : [[MAIN, invocation.source()]]);
/** @type {{specifier: string, from: string, name: string}[]} */
export const imports = [];

/** @param {string} name */
export const shownName = (name) =>
  name === MAIN && !bundle ? invocation.scriptName() : (below(bundle ? BUNDLED : WORKING, name) ?? name);

/** QuickJS does not say where an import is, so this is the first line that quotes it.
 * @type {(from: string, specifier: string) => string} */
export function placeOf(from, specifier) {
  const quotes = (/** @type {string} */ line) => [...`"'\``].some((quote) => line.includes(quote + specifier + quote));
  return `${shownName(from)}:${Math.max(0, (sources.get(from) ?? "").split("\n").findIndex(quotes)) + 1}`;
}

/** @param {string} path */
function isFile(path) {
  try {
    return sources.has(path) || bundled(path) !== undefined || native.stat(text(path), true).kind === "file";
  } catch {
    return false;
  }
}

/** @param {string} path */
const read = (path) => decode(bundled(path) ?? native.readAt(text(path), 0, Infinity)).replace(/^\ufeff/, "");

/** @type {(path: string) => string | undefined} */
const fileFor = (path) => [path, `${path}.js`, `${path}.mjs`, `${path}/index.js`].find(isFile);

/** @type {(folder: string) => string[]} */
const upFrom = (folder) => (folder === "/" ? [folder] : [folder, ...upFrom(absolute(folder, ".."))]);

/** @type {(folder: string, subpath: string) => string | undefined} */
function inPackage(folder, subpath) {
  const manifest = isFile(`${folder}/package.json`) ? JSON.parse(read(`${folder}/package.json`)) : {};
  const path = exportedPath(manifest, subpath);
  return path === undefined ? undefined : fileFor(absolute(folder, path));
}

/** Gives the file, and the folder that a policy would need. @type {(specifier: string, from: string) => string[] | undefined} */
function findBare(specifier, from) {
  const [, name, rest] = /^((?:@[^/]*\/)?[^/]*)(.*)$/s.exec(specifier) ?? [];
  const granted = invocation.moduleFolders();
  const searched = Object.fromEntries(invocation.variables()).NODE_PATH?.split(":").filter(Boolean) ?? [];
  const beside = [...upFrom(absolute(from, "..")), ...granted].map((folder) => absolute(folder, "node_modules"));
  for (const folder of [...beside, ...granted, ...searched.map((folder) => absolute(folder))]) {
    const found = inPackage(absolute(folder, name), `.${rest}`);
    if (found) return [withoutLinks(found), folder];
  }
  return undefined;
}

/** @type {(specifier: string, from: string) => string[] | undefined} */
function find(specifier, from) {
  if (specifier.startsWith("#")) {
    const folder = upFrom(absolute(from, "..")).find((each) => isFile(`${each}/package.json`));
    const found = folder && inPackage(folder, specifier);
    return found ? [found, folder] : undefined;
  }
  if (!/^(\.\.?\/|\/|file:\/\/)/.test(specifier)) return findBare(specifier, from);
  const path = decodeURI(specifier.replace(/^file:\/\//, ""));
  // Links are followed for the script itself, as when it was installed as a command.
  const found = fileFor(absolute(from, "..", path)) ?? fileFor(absolute(withoutLinks(from), "..", path));
  return found ? [found, absolute(found, "..")] : undefined;
}

/** @type {(specifier: string, from: string) => string} */
function whyNotFound(specifier, from) {
  if (specifier.startsWith("node:")) return `of Node's modules, Parley has ${Object.keys(NODE).join(", ")}`;
  if (bundle) return "it is not among the project's files";
  if (!/^[./]/.test(specifier)) return "no such package is in a node_modules that a grant covers, or in --modules DIR";
  isFile(absolute(from, "..", specifier));
  return invocation.fileDenial() ? NO_GRANT : "there is no such file";
}

/** @type {native.Hooks["resolve"]} */
export function resolve(specifier, from) {
  const node = specifier.replace(/^node:/, "");
  // A check is given no grants, and links nothing.
  let name = specifier === "parley" || invocation.checkOnly() ? SDK : undefined;
  name ??= Object.hasOwn(NODE, node) ? `parley:${NODE[node]}.js` : undefined;
  if (!name) {
    invocation.setSearching(true);
    try {
      const [file, folder] = find(specifier, from) ?? [];
      if (!file || file.endsWith(".cjs")) {
        const why = file ? "it is CommonJS, and only ES modules can be imported" : whyNotFound(specifier, from);
        throw Object.assign(new ParleyError(`cannot import "${specifier}": ${why}`, "invalid"), {
          place: placeOf(from, specifier),
        });
      }
      invocation.noteImport(text(invocation.moduleFolders().find((own) => below(own, file)) ?? folder));
      name = file;
    } finally {
      invocation.setSearching(false);
    }
  }
  imports.push({ specifier, from, name });
  return name;
}

/** @param {string} name */
function readModule(name) {
  try {
    return read(name);
  } catch (error) {
    throw new ParleyError(`cannot import ${shownName(name)}: ${/** @type {Error} */ (error).message}`, "invalid");
  }
}

/** @type {native.Hooks["load"]} */
export function load(name) {
  const source = sources.get(name) ?? readModule(name);
  sources.set(name, source);
  if (source.includes("RegExp") && REGEXP_STATIC.test(source)) native.importNow("parley:regexp-statics.js");
  if (!name.endsWith(".json")) return source;
  try {
    JSON.parse(source);
  } catch (error) {
    throw Object.assign(new ParleyError(String(error), "invalid"), { place: shownName(name) });
  }
  return `export default JSON.parse(${JSON.stringify(source)});`;
}

/** @type {native.Hooks["fillMeta"]} */
export function fillMeta(meta, name) {
  const urlOf = (/** @type {string} */ path) => `file://${encodeURI(path).replace(/[?#]/g, encodeURIComponent)}`;
  Object.assign(meta, {
    url: urlOf(name),
    filename: name,
    dirname: absolute(name, ".."),
    main: name === MAIN,
    resolve: (/** @type {string} */ specifier) => urlOf(resolve(specifier, name)),
  });
}
