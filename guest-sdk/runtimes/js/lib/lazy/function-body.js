// Release 0.1 ran a file as the body of an async function, which may do two things that a module may not: `return`,
// and declare a function twice. Such a file is compiled again, line for line, with its statements inside a function.
// Its imports move ahead of that function, and its exports are given their values when the function ends.

import { Parser } from "acorn";

/** The prefix of the names that are added. */
const OWN = "parley$";

/** QuickJS has the last word on the faults that acorn can parse past. */
class LenientParser extends Parser {
  raiseRecoverable() {}
}

/** The names that a declaration or a pattern binds. @type {(node: any) => string[]} */
function boundNames(node) {
  if (!node) return [];
  if (node.type === "Identifier") return [node.name];
  const inner = node.declarations ?? node.properties ?? node.elements;
  if (inner) return inner.flatMap(boundNames);
  return boundNames(node.id ?? node.value ?? node.left ?? node.argument);
}

class Rewriter {
  #source;
  /** The source up to `#done`, as it will be inside the function. */
  #body = "";
  #done = 0;
  /** Imports, and exports from other modules, each on one line. @type {string[]} */
  #hoisted = [];
  /** The local name behind each export. @type {Map<string, string>} */
  #exports = new Map();

  /** @param {string} source */
  constructor(source) {
    this.#source = source;
  }

  /** Keeps the line breaks of what it replaces. @type {(start: number, end: number, text: string) => void} */
  #replace(start, end, text) {
    const breaks = this.#source.slice(start, end).replace(/[^\n]/g, "");
    this.#body += this.#source.slice(this.#done, start) + text + breaks;
    this.#done = end;
  }

  /** @type {(node: any, tokens: import("acorn").Token[]) => void} */
  add(node, tokens) {
    if (node.source) {
      const own = tokens.filter((token) => token.start >= node.start && token.end <= node.end);
      this.#hoisted.push(own.map((token) => this.#source.slice(token.start, token.end)).join(" "));
      this.#replace(node.start, node.end, ";");
    } else if (node.type === "ExportDefaultDeclaration") {
      this.#addDefault(node, tokens);
    } else if (node.type === "ExportNamedDeclaration") {
      for (const name of boundNames(node.declaration)) this.#exports.set(name, name);
      for (const { exported, local } of node.specifiers) this.#exports.set(exported.name ?? exported.value, local.name);
      this.#replace(node.start, node.declaration?.start ?? node.end, ";");
    }
  }

  /** @type {(node: any, tokens: import("acorn").Token[]) => void} */
  #addDefault(node, tokens) {
    const keyword = tokens[tokens.findIndex((token) => token.start === node.start) + 1];
    const name = node.declaration.type.endsWith("Declaration") ? node.declaration.id?.name : undefined;
    this.#exports.set("default", name ?? `${OWN}default`);
    this.#replace(node.start, keyword.end, name ? ";" : `;const ${OWN}default =`);
    this.#replace(node.end, node.end, ";");
  }

  finish() {
    let declarations = `let ${OWN}export;`;
    let assignments = "";
    for (const [index, [exported, local]] of [...this.#exports].entries()) {
      declarations += `let ${OWN}${index}; export { ${OWN}${index} as ${JSON.stringify(exported)} };`;
      // A `return` may come before the declaration, which leaves the export undefined.
      assignments += `try { ${OWN}${index} = ${local}; } catch {}`;
    }
    const body = this.#body + this.#source.slice(this.#done);
    // The inner `await` keeps this call out of stack traces.
    const head = `await (async function () { await 0; ${OWN}export = () => { ${assignments} };`;
    return `${this.#hoisted.join(";")};${declarations}${head}${body}\n})(); ${OWN}export();`;
  }
}

/** The source to try instead, or the syntax error that is left, with its line. @param {string} original */
export function asFunctionBody(original) {
  const source = original.replace(/^#!/, "//");
  /** @type {import("acorn").Token[]} */
  const tokens = [];
  let program;
  try {
    program = LenientParser.parse(source, {
      ecmaVersion: "latest",
      sourceType: "module",
      allowReturnOutsideFunction: true,
      onToken: tokens,
    });
  } catch (thrown) {
    const { message, loc } = /** @type {any} */ (thrown);
    return { error: new SyntaxError(message.replace(/ \(\d+:\d+\)$/, "")), line: Number(loc?.line ?? 1) };
  }
  const rewriter = new Rewriter(source);
  for (const node of program.body) rewriter.add(node, tokens);
  return { source: rewriter.finish() };
}
