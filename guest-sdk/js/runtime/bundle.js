// `parley build` replaces this with a project's files. Without them, the host gives the source.

/** @type {string} */
export const MAIN = "";
/** @type {Record<string, string>} */
export const SOURCES = {};
