// Release 0.1 ran a file as the body of an async function, which may do two things that a module may not: `return`,
// and declare a function twice. Such a file is compiled again, with all that follows its imports inside a function.

const ONLY_IN_A_FUNCTION = /^(return not in a function|invalid redefinition of global identifier)/;
const IMPORT_OR_EXPORT = /^(?:import\b.*["'];?$|export\s*(?:[{*]|(?:default|const|let|var|class|function|async)\b))/m;

/** All that comes before the first statement. @param {string} source */
function headOf(source) {
  const comment = String.raw`//.*|/\*[^]*?\*/`;
  const declaration = String.raw`import\b(?!\s*[(.])(?:${comment}|[^"'/])*(?:"[^"]*"|'[^']*')(?:\s*with\s*\{[^}]*\})?`;
  const head = String.raw`^(?:#!.*)?(?:[\s;]|["']use strict["']|${comment}|${declaration})*`;
  return new RegExp(head).exec(source)?.[0] ?? "";
}

/**
 * The source to try in place of one that gave this error, line for line, if there is any.
 * @param {string} source
 * @param {SyntaxError} error
 */
export function asFunctionBody(source, error) {
  if (!ONLY_IN_A_FUNCTION.test(error.message)) return undefined;
  const head = headOf(source);
  const body = source.slice(head.length);
  // A function cannot hold one, and the first error is the one that says what to mend.
  if (IMPORT_OR_EXPORT.test(body)) return undefined;
  // The inner `await` keeps this call out of stack traces.
  return `${head};await (async function () { await 0; ${body}\n})();`;
}
