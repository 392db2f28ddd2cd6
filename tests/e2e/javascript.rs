//! JavaScript scripts.

use crate::support::*;

fn run(script: &str) -> Ran {
    Folder::new().write("s.js", script).run(&["s.js"])
}

#[test]
fn the_sdk_offers_all_that_rusts_does() {
    Folder::new().run(&["-A", &repository("tests/guests/sdk_checks.js")]).prints("mirrored\npassed\n");
}

#[test]
fn every_form_of_import_works_and_text_stays_text() {
    let script = r#"
import parley, { canned as can,
  EOF } from "parley"; import * as all from 'parley'
// import { missing } from "nowhere";
const quoted = `
import x from "y"; ${"export default `"} ${`${1}`}`, pattern = /import "z"'/;
export const half = 4 / 2 / 1;
console.log(parley.EOF === EOF && all.canned === can, JSON.stringify(quoted), pattern.source, half, { a: [1] });
"#;
    run(script).prints("true \"\\nimport x from \\\"y\\\"; export default ` 1\" import \"z\"' 2 { a: [1] }\n");
    run("console.log('%s: %d', typeof (await import('parley')).given, import.meta.url.length > 0);")
        .prints("function: true\n");
    run("import fs from 'node:fs';").says(2, &["s.js:1: ", "cannot import \"node:fs\""]);
    run("\nimport { gievn } from 'parley';").says(2, &["s.js:2: ", "does not export gievn"]);
}

#[test]
fn endings_keep_their_meaning() {
    run("import {\n  exit,\n} from 'parley';\nfunction inner() { null.x; }\ninner();")
        .says(1, &["s.js:4: TypeError", "at inner (s.js:4)", "at s.js:5"]);
    run("console.log('a');\nlet let = 1;").says(2, &["s.js:2: SyntaxError"]).lacks("a\n");
    run("import { exit, write } from 'parley';\nwrite('unended');\nexit(3);").says(3, &["unended"]);
    run("import { exit } from 'parley';\ntry { exit(3); } catch { exit(4); }").says(3, &[]);
    run("throw 'text';").says(1, &["text"]);
    run("throw Object.create(null);").says(1, &["{}"]);
    run("import { canned } from 'parley';\ncanned('').send(5);").says(1, &["s.js:2: TypeError"]);
}

#[test]
fn timers_and_promises_run_to_their_end() {
    run("setTimeout(() => console.log('two'), 50);\nawait new Promise((done) => setTimeout(done, 1));\nconsole.log('one');").prints("one\ntwo\n");
    run("async function main() {\n  await null;\n  throw new Error('late');\n}\nmain();")
        .says(1, &["s.js:3: Error: late"]);
    run("(async () => { await null; throw new Error('late'); })();").says(1, &["late"]);
    run("setInterval(() => { throw new Error('tick'); }, 1);").says(1, &["tick"]);
    for call in ["if (true) main();", "try { void main(); } finally {}", "A.main()", "queueMicrotask(main);"] {
        run(&format!(
            "async function main() {{ throw new Error('late'); }}\nclass A {{ static main() {{ main(); }} }}\n{call}"
        ))
        .says(1, &["late"]);
    }
    run("await new Promise(() => {});").says(1, &["nothing can settle"]);
}

#[test]
fn each_live_run_has_its_own_random_numbers() {
    assert_ne!(run("console.log(Math.random());").says(0, &[]).stdout, run("console.log(Math.random());").stdout);
}
