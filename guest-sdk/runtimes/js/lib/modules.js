// Finds and reads a script's modules. One is named by its absolute path.

import * as invocation from "parley:core/invocation@0.1.0";
import * as native from "parley:native";
import { ParleyError } from "../../../js/src/errors.js";
import { isPlugin } from "../../../js/src/exit.js";
import { decode, text } from "../../../js/src/values.js";
import { NODE_MODULES, nameFor, sourceFor } from "./node-modules.js";
import { exportedPath } from "./packages.js";
import { BUNDLED, WORKING, absolute, below, bundle, bundled, withoutLinks } from "./paths.js";
import { unlessWithheld } from "./withheld.js";

const SDK = "parley:parley.js";
const REGEXP_STATIC = /RegExp(\[|\.(\$|input|last|left|right))/;
const COMMON_JS = "it is CommonJS, and only ES modules can be imported";
const NO_GRANT = "no grant covers it; add --modules DIR, or run the project's folder";

export const MAIN = bundle ? absolute(BUNDLED, bundle.main) : absolute(invocation.scriptName());
/** @type {Map<string, string>} */
export const sources = new Map(bundle ? [] : [[MAIN, invocation.source()]]);
/** @type {{specifier: string, from: string, name: string}[]} */
export const imports = [];

/** @param {string} name */
export function shownName(name) {
  if (bundle) return below(BUNDLED, name) ?? name;
  if (name === MAIN) return invocation.scriptName();
  return below(WORKING, name) ?? name;
}

/** QuickJS does not say where an import is, so this is the first line that quotes it.
 * @type {(from: string, specifier: string) => string} */
export function placeOf(from, specifier) {
  const quotes = (/** @type {string} */ line) => [...`"'\``].some((quote) => line.includes(quote + specifier + quote));
  const lines = (sources.get(from) ?? "").split("\n");
  const index = Math.max(0, lines.findIndex(quotes));
  return `${shownName(from)}:${index + 1}`;
}

/** @param {string} path */
const isFile = (path) => sources.has(path) || bundled(path) !== undefined || native.isFile(text(path));

/** @param {string} path */
const read = (path) => decode(bundled(path) ?? native.readFile(text(path))).replace(/^\ufeff/, "");

/** @type {(path: string) => string | undefined} */
const fileFor = (path) => [path, `${path}.js`, `${path}.mjs`, `${path}/index.js`].find(isFile);

/** @type {(folder: string) => string[]} */
const upFrom = (folder) => (folder === "/" ? [folder] : [folder, ...upFrom(absolute(folder, ".."))]);

/** @param {string} folder */
const manifestOf = (folder) => (isFile(`${folder}/package.json`) ? JSON.parse(read(`${folder}/package.json`)) : {});

/** @type {(folder: string, subpath: string) => string | undefined} */
function inPackage(folder, subpath) {
  const path = exportedPath(manifestOf(folder), subpath);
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
  if (!/^(\.\.?\/|\/|file:\/\/)/.test(specifier)) return findBare(specifier, from);
  const path = decodeURIComponent(specifier.replace(/^file:\/\//, ""));
  // Links are followed for the script itself, as when it was installed as a command.
  const found = fileFor(absolute(from, "..", path)) ?? fileFor(absolute(withoutLinks(from), "..", path));
  return found ? [found, absolute(found, "..")] : undefined;
}

/** @type {(specifier: string, from: string) => string} */
function whyNotFound(specifier, from) {
  if (specifier.startsWith("node:")) return `of Node's modules, Parley has ${Object.keys(NODE_MODULES).join(", ")}`;
  if (specifier.startsWith("#")) return "it is not among the imports of a package.json that a grant covers";
  if (bundle) return "it is not among the project's files";
  if (!/^[./]/.test(specifier)) return "no such package is in a node_modules that a grant covers, or in --modules DIR";
  isFile(absolute(from, "..", specifier));
  return invocation.fileDenial() ? NO_GRANT : "there is no such file";
}

/**
 * What the runtime looks at meanwhile is not the script's use of a grant.
 * @template T
 * @param {() => T} search
 */
function searching(search) {
  invocation.setSearching(true);
  try {
    return search();
  } finally {
    invocation.setSearching(false);
  }
}

/** @type {(folder: string, file: string) => void} */
function noteImport(folder, file) {
  const granted = invocation.moduleFolders().find((own) => below(own, file));
  invocation.noteImport(text(granted ?? folder));
}

/** What a `#name` stands for: a file's URL, or another package. @type {(specifier: string, from: string) => string} */
function mappedImport(specifier, from) {
  const folder = upFrom(absolute(from, "..")).find((each) => isFile(`${each}/package.json`));
  const target = folder && exportedPath(manifestOf(folder), specifier);
  if (!folder || !target) return specifier;
  noteImport(folder, `${folder}/package.json`);
  return target.startsWith(".") ? urlOf(absolute(folder, target)) : target;
}

/** @type {(written: string, from: string) => string} */
function nameOfModule(written, from) {
  const specifier = written.startsWith("#") ? searching(() => mappedImport(written, from)) : written;
  if (specifier === "parley") return SDK;
  const node = specifier.replace(/^node:/, "");
  if (Object.hasOwn(NODE_MODULES, node)) return nameFor(node, sources.get(from) ?? "");
  const [file, folder] = searching(() => find(specifier, from)) ?? [];
  if (!file || file.endsWith(".cjs")) {
    const why = file ? COMMON_JS : searching(() => whyNotFound(specifier, from));
    const error = new ParleyError(`cannot import "${written}": ${why}`, "invalid");
    throw Object.assign(error, { place: placeOf(from, written) });
  }
  noteImport(folder, file);
  return file;
}

/** @type {native.Hooks["resolve"]} */
export function resolve(specifier, from) {
  if (from.startsWith("node:")) return specifier;
  // A check is given no grants, and links nothing.
  const name = invocation.checkOnly() ? SDK : nameOfModule(specifier, from);
  imports.push({ specifier, from, name });
  return name;
}

/** @param {string} name */
function readModule(name) {
  try {
    return searching(() => read(name));
  } catch (error) {
    throw new ParleyError(`cannot import ${shownName(name)}: ${/** @type {Error} */ (error).message}`, "invalid");
  }
}

/** @type {native.Hooks["load"]} */
export function load(name) {
  if (name.startsWith("node:")) return sourceFor(name);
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

/** @param {string} path */
const urlOf = (path) => `file://${encodeURI(path).replace(/[?#]/g, encodeURIComponent)}`;

/** The script's own path holds the working folder, which takes a grant to know. @param {string} name */
function pathToShow(name) {
  const script = invocation.scriptName();
  if (name !== MAIN || bundle || script.startsWith("/")) return name;
  const folder = unlessWithheld(native.importNow("parley:working-folder.js").currentFolder);
  const isNameWhole = invocation.workingFolder() !== undefined;
  return isNameWhole || folder === undefined ? name : absolute(folder, script);
}

/** @type {native.Hooks["fillMeta"]} */
export function fillMeta(meta, name) {
  /** @type {string | undefined} */
  let path;
  const filename = () => {
    path ??= pathToShow(name);
    return path;
  };
  /** @param {string} specifier */
  const resolveToUrl = (specifier) => {
    const found = resolve(specifier, name);
    return found.startsWith("/") ? urlOf(found) : found.split(" ")[0];
  };
  Object.assign(meta, { main: name === MAIN && !isPlugin(), resolve: resolveToUrl });
  Object.defineProperties(meta, {
    url: { get: () => urlOf(filename()), enumerable: true },
    filename: { get: filename, enumerable: true },
    dirname: { get: () => absolute(filename(), ".."), enumerable: true },
  });
}
