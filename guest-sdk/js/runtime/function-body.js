// Release 0.1 ran a file as the body of an async function, which may do two things that a module may not: `return`,
// and declare a function twice. Such a file is compiled again, with all that follows its imports inside a function.

const ONLY_IN_A_FUNCTION = /^(return not in a function|invalid redefinition of global identifier)/;
const COMMENT = String.raw`//.*|/\*[^]*?\*/`;
const IMPORT = String.raw`import\b(?!\s*[(.])(?:${COMMENT}|[^"'/])*(?:"[^"]*"|'[^']*')(?:\s*with\s*\{[^}]*\})?`;
const HEAD = String.raw`^(?:#!.*)?(?:[\s;]|["']use strict["']|${COMMENT}|${IMPORT})*`;
const IMPORT_OR_EXPORT = /^(?:import\b.*["'];?$|export\s*(?:[{*]|(?:default|const|let|var|class|function|async)\b))/m;

/**
 * The source to try in place of one that gave this error, line for line, if there is any.
 * @param {string} source
 * @param {SyntaxError} error
 */
export function asFunctionBody(source, error) {
  if (!ONLY_IN_A_FUNCTION.test(error.message)) return undefined;
  const head = new RegExp(HEAD).exec(source)?.[0] ?? "";
  const body = source.slice(head.length);
  // A function cannot hold one, and the first error is the one that says what to mend.
  if (IMPORT_OR_EXPORT.test(body)) return undefined;
  // The inner `await` keeps this call out of stack traces.
  return `${head};await (async function () { await 0; ${body}\n})();`;
}
