// What a package.json says of where a package's modules are.

const CONDITIONS = ["parley", "import", "module", "default"];

/** @typedef {string | null | Target[] | {[key: string]: Target}} Target */

/** @type {(target: Target | undefined) => string | undefined} */
function choose(target) {
  if (typeof target !== "object" || target === null) return target ?? undefined;
  if (Array.isArray(target)) return target.map(choose).find(Boolean);
  const conditions = Object.keys(target).filter((key) => CONDITIONS.includes(key));
  return choose(conditions.map((key) => target[key]));
}

/** @type {(map: Record<string, Target>, subpath: string) => string | undefined} */
function lookUp(map, subpath) {
  if (Object.hasOwn(map, subpath)) return choose(map[subpath]);
  const patterns = Object.keys(map).filter((key) => key.includes("*"));
  // The most specific comes first.
  patterns.sort((a, b) => b.indexOf("*") - a.indexOf("*") || b.length - a.length);
  for (const pattern of patterns) {
    const [head, tail] = pattern.split("*");
    if (subpath.startsWith(head) && subpath.slice(head.length).endsWith(tail))
      return choose(map[pattern])?.replaceAll("*", () => subpath.slice(head.length, subpath.length - tail.length));
  }
  return undefined;
}

/**
 * @param {{exports?: Target, imports?: Record<string, Target>, module?: string, main?: string}} manifest
 * @param {string} subpath `.`, `./NAME` or `#NAME`.
 */
export function exportedPath({ exports, imports = {}, module, main }, subpath) {
  if (subpath.startsWith("#")) return lookUp(imports, subpath);
  if (exports === undefined || exports === null) return subpath === "." ? (module ?? main ?? ".") : subpath;
  const isMap = typeof exports === "object" && Object.keys(exports).some((key) => key.startsWith("."));
  return lookUp(isMap ? /** @type {Record<string, Target>} */ (exports) : { ".": exports }, subpath);
}
