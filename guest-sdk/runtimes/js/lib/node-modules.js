// Node's modules. Each is one object, and a script imports a small module that exports that object's members.

import * as native from "parley:native";

/** The runtime's module whose default export is the object. @type {Record<string, string>} */
export const NODE_MODULES = {
  buffer: "buffer",
  events: "emitter",
  fs: "fs",
  "fs/promises": "fs-promises",
  path: "path",
  "path/posix": "path",
  process: "process",
  readline: "readline",
  "readline/promises": "readline",
  stream: "stream",
  "stream/promises": "stream-promises",
  url: "file-urls",
};

/** @param {string} module */
const objectOf = (module) => native.importNow(`parley:${NODE_MODULES[module]}.js`).default;

/** @type {(object: object, member: string) => boolean} */
const isGetter = (object, member) => Object.getOwnPropertyDescriptor(object, member)?.get !== undefined;

/** The part of a source that names what it takes from a module. @type {(source: string, module: string) => string} */
function namingPart(source, module) {
  const quoted = String.raw`["'](?:node:)?${module}["']`;
  const clause = new RegExp(String.raw`import\s*(?:[\w$]+\s*,?\s*)?(\{[^}]*\})?\s*from\s*${quoted}`, "g");
  const clauses = [...source.matchAll(clause)];
  const isAllByName = clauses.length === source.match(new RegExp(quoted, "g"))?.length;
  return isAllByName ? clauses.map(([, names]) => names).join() : source;
}

/**
 * The name of the module to give an importer. An export is evaluated whether or not it is used, but a getter such as
 * `process.pid` asks the host, and needs a grant. So the name lists the getters that this importer names.
 * @type {(module: string, importer: string) => string}
 */
export function nameFor(module, importer) {
  const object = objectOf(module);
  const getters = Object.keys(object).filter((member) => isGetter(object, member));
  const naming = getters.length > 0 ? namingPart(importer, module) : "";
  const named = getters.filter((member) => new RegExp(`\\b${member}\\b`).test(naming));
  return `node:${[module, ...named].join(" ")}`;
}

/** @param {string} name From `nameFor`. */
export function sourceFor(name) {
  const [module, ...getters] = name.slice("node:".length).split(" ");
  const object = objectOf(module);
  const plain = Object.keys(object).filter((member) => !isGetter(object, member) && member !== "default");
  const members = [...plain, ...getters].join();
  return `import all from "parley:${NODE_MODULES[module]}.js"; export default all; export const { ${members} } = all;`;
}
