// Turns a module into the body of an async function, line for line, as the JavaScript engine can
// load no module once the component is built. The function takes one argument, named below.

export const HOOKS = "__parley";

const LITERAL = /\/\/.*|\/\*[^]*?\*\/|"(?:\\[^]|[^"\\\n])*"|'(?:\\[^]|[^'\\\n])*'/y;
const REGEX = /\/(?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/\\\n[])+\//y;
const TEMPLATE_TEXT = /[`}](?:\\[^]|\$(?!\{)|[^`\\$])*(?:`|\$\{)/y;
const BEFORE_REGEX =
  /(?:^|[(,=:[!&|?{};+\-*%<>~^]|\b(?:if|while)\s*\([^()]*\)|\b(?:return|typeof|case|of|in|await|void|yield|else))\s*$/;

const NAME = String.raw`[A-Za-z_$\u00c0-\uffff][\w$\u00c0-\uffff]*`;
const FROM = String.raw`\s*from\s*(["'] *["'])`;
const END = String.raw`[ \t]*;?`;
const IMPORT = new RegExp(
  String.raw`(?<![.\w$])import\b\s*(?:(["'] *["'])|(${NAME})?\s*,?\s*(?:\*\s*as\s+(${NAME})|\{([^}]*)\})?${FROM})${END}`,
  "dg",
);
const EXPORT_LIST = new RegExp(String.raw`(?<![.\w$])export\s*(?:\{([^}]*)\}|\*(?!\s*as\b))(?:${FROM})?${END}`, "dg");
const EXPORT = new RegExp(
  String.raw`(?<![.\w$])export\s+(?:default\b|(?=(?:const|let|var|class|(?:async\s+)?function)\b[\s*]*(${NAME})))`,
  "dg",
);
const ASYNC = new RegExp(String.raw`\basync\s+(?:function\s+)?(${NAME})\s*\(|\b(${NAME})\s*[=:]\s*async\b`, "g");
const CALL = new RegExp(String.raw`(?<![.\w$])(?:void\s+)?(?:\((?=\s*async\b)|(?:${NAME}\.)*(${NAME})\s*\()`, "g");
const EXPORT_ALL_AS = new RegExp(String.raw`(?<![.\w$])export\s*\*\s*as\s+(${NAME})${FROM}${END}`, "dg");

/**
 * The source with comments, and the insides of strings and regexes, blanked; and how deep in
 * brackets each character is.
 * @param {string} source
 */
function outline(source) {
  /** @type {string[]} */
  const open = [];
  const depths = new Uint16Array(source.length);
  const pieces = [];
  let recent = "";
  for (let at = 0; at < source.length;) {
    const char = source[at];
    const inTemplate = char === "`" || (char === "}" && open.at(-1) === "${");
    const matchAt = (/** @type {RegExp} */ pattern) => ((pattern.lastIndex = at), pattern.exec(source)?.[0]);
    const plain = matchAt(/[^"'`/()[\]{}]+/y);
    const literal = plain
      ? undefined
      : inTemplate
        ? matchAt(TEMPLATE_TEXT)
        : (matchAt(LITERAL) ?? (BEFORE_REGEX.test(recent) ? matchAt(REGEX) : undefined));
    let piece = plain ?? char;
    if (literal) {
      const isComment = /^\/[/*]/.test(literal);
      const quote = char === "'" || char === '"' ? char : "`";
      piece = isComment ? " ".repeat(literal.length) : quote + " ".repeat(literal.length - 2) + quote;
      if (char === "}") open.pop();
      if (inTemplate && !literal.endsWith("`")) open.push("${");
    } else if (!plain && ")]}".includes(char)) open.pop();
    depths.fill(open.length, at, at + piece.length);
    if (!literal && !plain && "([{".includes(char)) open.push(char);
    pieces.push(piece);
    recent = literal?.endsWith("${") ? "(" : (recent + piece).trimEnd().slice(-80);
    at += piece.length;
  }
  return { code: pieces.join(""), depths };
}

/** @type {(list: string) => string[][]} */
const pairs = (list) => list.split(",").flatMap((item) => (item.trim() ? [item.trim().split(/\s+as\s+/)] : []));

/**
 * Where a statement calls one of the file's async functions and drops the promise. The engine does
 * not report a rejection that nothing handles, so each of these is kept and watched.
 * @param {string} code
 * @param {Uint16Array} depths
 */
function unawaitedCalls(code, depths) {
  const asynchronous = new Set([...code.matchAll(ASYNC)].map((found) => found[1] ?? found[2]));
  const calls = [...code.matchAll(CALL)].filter((found) => !found[1] || asynchronous.has(found[1]));
  const isStatement = (/** @type {RegExpExecArray} */ found) => {
    const before = code.slice(0, found.index);
    const closing = depths.indexOf(depths[found.index], found.index + found[0].length);
    // With a body after its brackets, it is a method.
    if (/^\s*\{/.test(code.slice(closing + 1, closing + 200))) return false;
    const last = before.trimEnd();
    if (/(?:^|[;{}]|\belse)$/.test(last.slice(-8))) return true;
    const isNewLine =
      before.slice(last.length).includes("\n") && !/\b(?:await|return|new|async|yield)$/.test(last.slice(-8));
    return Boolean(found[1]) && (last.endsWith(")") || (isNewLine && /[\w$\]"'`]$/.test(last.slice(-1))));
  };
  return calls.filter(isStatement).map((found) => found.index);
}

/** @param {string} text */
export function toFunctionBody(text) {
  const source = text.replace(/^#!/, "//");
  const { code, depths } = outline(source);
  /** @type {[number, number, string][]} */
  const edits = [];
  const prologue = [];
  const outermost = (/** @type {RegExp} */ pattern) =>
    [...code.matchAll(pattern)].filter((found) => depths[found.index] === 0);
  const original = (/** @type {RegExpExecArray} */ found, /** @type {number} */ group) =>
    source.slice(...(found.indices?.[group] ?? [0, 0]));
  const replace = (/** @type {RegExpExecArray} */ found, /** @type {string} */ by) =>
    edits.push([found.index, found.index + found[0].length, by]);
  const load = (/** @type {string} */ specifier, /** @type {string[][]} */ names) =>
    `await ${HOOKS}.load(${specifier}, ${JSON.stringify(names.map(([name]) => name))})`;

  for (const found of outermost(IMPORT)) {
    const [, bare, usual, whole, list = ""] = found;
    const names = usual ? [["default", usual], ...pairs(list)] : pairs(list);
    const loaded = load(original(found, bare ? 1 : 5), names);
    const bindings = names.map(([name, alias = name]) => `${name}: ${alias}`);
    replace(found, `const {${bindings.join(", ")}} = ${loaded};${whole ? ` const ${whole} = ${loaded};` : ""}`);
  }
  for (const found of outermost(EXPORT_ALL_AS))
    replace(found, `${HOOKS}.exports.${found[1]} = ${load(original(found, 2), [])};`);
  for (const found of outermost(EXPORT_LIST)) {
    const names = pairs(found[1] ?? "");
    const getters = names
      .map(([name, alias = name]) => `${alias}: () => ${found[2] ? "other." : ""}${name}`)
      .join(", ");
    if (!found[2]) prologue.push(`${HOOKS}.share({${getters}});`);
    const passOn = found[1] === undefined ? `${HOOKS}.shareAll(other)` : `${HOOKS}.share({${getters}})`;
    replace(found, found[2] ? `{ const other = ${load(original(found, 2), names)}; ${passOn}; }` : ";");
  }
  for (const found of outermost(EXPORT)) {
    const declared =
      found[1] ??
      code
        .slice(found.index + found[0].length)
        .match(new RegExp(String.raw`^\s*(?:class|(?:async\s+)?function)\b[\s*]*(?!extends\b)(${NAME})`))?.[1];
    if (declared) prologue.push(`${HOOKS}.share({${found[1] ?? "default"}: () => ${declared}});`);
    replace(found, declared ? "" : `${HOOKS}.exports.default =`);
  }
  for (const found of code.matchAll(/(?<![.\w$])import(?=\s*\()|(?<![.\w$])import\s*\.\s*meta\b/g)) {
    replace(found, `${HOOKS}.${found[0] === "import" ? "import" : "meta"}`);
  }
  for (const at of unawaitedCalls(code, depths)) {
    edits.push([at, /^void\s/.test(code.slice(at, at + 5)) ? at + 4 : at, `${HOOKS}.pending = `]);
  }

  let body = source;
  for (const [start, end, by] of edits.sort((a, b) => b[0] - a[0])) {
    body = body.slice(0, start) + by + source.slice(start, end).replace(/[^\n]/g, "") + body.slice(end);
  }
  return `"use strict"; ${prologue.join(" ")} ${body}`;
}
