//! JavaScript scripts.

use crate::support::*;

fn run(script: &str) -> Ran {
    Folder::new().write("s.js", script).run(&["s.js"])
}

#[test]
fn the_sdk_offers_all_that_rusts_does() {
    Folder::new()
        .run(&["-A", &repository("tests/guests/sdk_checks.js")])
        .prints("mirrored\npassed\n");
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
    run(script).prints(
        "true \"\\nimport x from \\\"y\\\"; export default ` 1\" import \"z\"' 2 { a: [ 1 ] }\n",
    );
    run(
        "console.log('%s: %d', typeof (await import('parley')).given, import.meta.url.length > 0);",
    )
    .prints("function: 1\n");
    run("import net from 'node:net';").says(
        2,
        &["s.js:1: ", "cannot import \"node:net\"", "fs/promises"],
    );
    run("\nimport { gievn } from 'parley';").says(2, &["s.js:2: ", "does not export gievn"]);
}

#[test]
fn endings_keep_their_meaning() {
    run("import {\n  exit,\n} from 'parley';\nfunction inner() { null.x; }\ninner();")
        .says(1, &["s.js:4: TypeError", "at inner (s.js:4)", "at s.js:5"]);
    run("console.log('a');\nlet let = 1;")
        .says(2, &["s.js:2: SyntaxError"])
        .lacks("a\n");
    run("import { exit, write } from 'parley';\nwrite('unended');\nexit(3);").says(3, &["unended"]);
    run("import { exit } from 'parley';\ntry { exit(3); } catch { exit(4); }").says(3, &[]);
    run("throw 'text';").says(1, &["text"]);
    run("throw Object.create(null);").says(1, &["{}"]);
    run("import { canned } from 'parley';\ncanned('').send(5);").says(1, &["s.js:2: TypeError"]);
}

#[test]
fn a_file_may_return_or_declare_a_function_twice() {
    let head = "#!/usr/bin/env parley\n'use strict'; /* import 'x' */ import { args, // it's \"this\"\n  exit } from 'parley'\n";
    let after_imports = |body: &str| run(&format!("{head}{body}"));
    after_imports("setTimeout(() => console.log('b'));\nconsole.log('a');\nif (!args.length) return;\nexit(3); // end")
        .prints("a\nb\n");
    after_imports("function f() { return 1; }\nfunction f() { return 2; }\nconsole.log(f(), import.meta.main);")
        .prints("2 true\n");
    after_imports("(() => console.log(`\nexport PATH=/bin`))();\nreturn;")
        .prints("\nexport PATH=/bin\n");
    after_imports("if (args.length) return;\nnull.x;")
        .says(1, &["s.js:5: TypeError"])
        .lacks("s.js:4")
        .lacks("s.js:6");
    after_imports("if (args.length) return;\nlet let;").says(2, &["s.js:5: SyntaxError"]);
    after_imports("let a;\nlet a;").says(2, &["s.js:5: SyntaxError"]);
    after_imports("export const a = 1;\nconsole.log(a, sep);\nreturn;\nimport {\n  sep, // late\n} from 'path';")
        .prints("1 /\n");
    run("import './missing.js';\nreturn;").says(2, &["s.js:1: ", "cannot import \"./missing.js\""]);

    let folder = Folder::new();
    folder.write(
        "p/main.js",
        "import name, { b, f, late } from './early.js';\nconsole.log(name, b, f(), late);\nreturn;",
    );
    let early = "export default 'early'
                 export const { a: [b] } = { a: [2] };
                 export function f() { return b + 1; }
                 if (b) return;
                 export let late = 4;";
    folder
        .write("p/early.js", early)
        .run(&["p"])
        .prints("early 2 3 undefined\n");
}

#[test]
fn timers_and_promises_run_to_their_end() {
    run("setTimeout(() => console.log('two'), 50);\nawait new Promise((done) => setTimeout(done, 1));\nconsole.log('one');").prints("one\ntwo\n");
    run("async function main() {\n  await null;\n  throw new Error('late');\n}\nmain();")
        .says(1, &["s.js:3: Error: late"]);
    run("(async () => { await null; throw new Error('late'); })();").says(1, &["late"]);
    run("setInterval(() => { throw new Error('tick'); }, 1);").says(1, &["tick"]);
    for call in [
        "if (true) main();",
        "try { void main(); } finally {}",
        "A.main()",
        "queueMicrotask(main);",
    ] {
        run(&format!(
            "async function main() {{ throw new Error('late'); }}\nclass A {{ static main() {{ main(); }} }}\n{call}"
        ))
        .says(1, &["late"]);
    }
    run("await new Promise(() => {});").says(1, &["nothing can settle"]);
}

#[test]
fn each_live_run_has_its_own_random_numbers() {
    assert_ne!(
        run("console.log(Math.random());").says(0, &[]).stdout,
        run("console.log(Math.random());").stdout
    );
}

#[test]
fn it_runs_is_checked_and_builds_with_no_tool_and_an_empty_cache() {
    let folder = Folder::new();
    folder.write(
        "p/main.js",
        "import { n } from 'pkg'; import d from './d.json' with { type: 'json' };\nconsole.log(n, d.a);",
    );
    folder
        .write("p/d.json", r#"{"a": 1}"#)
        .write("p/node_modules/pkg/index.js", "export const n = 7;");
    let parley = built("parley").display().to_string();
    let line = format!(
        "{parley} run p && {parley} check p/main.js >/dev/null && {parley} build p && {parley} run script.wasm"
    );
    let mut bare = folder.command("/bin/sh", ["-c", &line]);
    bare.env("PATH", "/nowhere")
        .env("XDG_CACHE_HOME", folder.path("empty"))
        .ran()
        .prints("7 1\n7 1\n");
}

#[test]
fn modules_and_packages_resolve_as_in_node() {
    let folder = Folder::new();
    let exports = r##"{"exports": {".": {"require": "./no.cjs", "import": "./esm/main.js"}, "./parts/*": "./esm/*.js"},
                       "imports": {"#own": "./esm/own.js"}}"##;
    folder.write("p/node_modules/@scope/pkg/package.json", exports);
    folder.write(
        "p/node_modules/@scope/pkg/esm/main.js",
        "export { own } from '#own';",
    );
    folder.write(
        "p/node_modules/@scope/pkg/esm/own.js",
        "export const own = 'own';",
    );
    folder.write(
        "p/a.js",
        "import { b } from './b.js'; export const a = () => 'a' + b(); export function first() { return 1; }",
    );
    folder.write(
        "p/b.js",
        "import { first } from './a.js'; export const b = () => 'b'; export const early = first();",
    );
    folder.write(
        "lib/shared.js",
        "export default import.meta.filename.split('/').at(-2);",
    );
    folder.write(
        "p/main.js",
        "import { own } from '@scope/pkg'; import * as part from '@scope/pkg/parts/own'; import { a } from './a.js';
         import shared from 'shared'; console.log(own, part.own, a(), (await import('./b.js')).early, shared);",
    );
    folder
        .run(&["--modules", "lib", "p"])
        .prints("own own ab 1 lib\n");
    folder
        .run(&["p"])
        .says(2, &["main.js:2: ", "cannot import \"shared\"", "--modules"]);
    folder
        .run(&[
            "-A",
            "--modules",
            "lib",
            "--write-policy",
            "p.toml",
            "p/main.js",
        ])
        .says(0, &[]);
    assert!(!folder.read("p.toml").contains("allow-read"));
    folder
        .run(&["--policy", "p.toml", "p/main.js"])
        .prints("own own ab 1 lib\n");
    folder
        .write("p/b.js", "\nlet let;")
        .run(&["--modules", "lib", "p"])
        .says(2, &["p/b.js:2: SyntaxError"]);
}

#[test]
fn endless_recursion_is_a_range_error() {
    for endless in [
        "const f = () => f(); f();",
        "const f = () => [1].map(f); f();",
        "const o = { get x() { return this.x; } }; o.x;",
        "const p = new Proxy({}, { get: (_, key) => p[key] }); p.x;",
        "const o = { toJSON: () => JSON.stringify(o) }; JSON.stringify(o);",
        "function* g() { yield* g(); } g().next();",
        "JSON.parse('['.repeat(1e6));",
        "eval('('.repeat(1e6));",
        "let a = []; for (let n = 0; n < 1e5; n++) a = [a]; a.flat(Infinity);",
    ] {
        run(&format!(
            "try {{ {endless} }} catch (error) {{ console.log(error.name); }}"
        ))
        .prints("RangeError\n");
    }
    run("const depth = (n) => (n ? 1 + depth(n - 1) : 0); console.log(depth(10000));")
        .prints("10000\n");
}

#[test]
fn many_hosts_are_driven_at_once_and_replay() {
    let script = r#"
import { CONTINUE, spawn } from "parley";
// Each waits for the next one's file, so one at a time they would never end.
const talk = async (n) => {
  const host = spawn(["sh", "-c", `printf 'login: '; read u; touch ${n}; until [ -e ${(n + 1) % 5} ]; do sleep 0.02; done; echo "hi $u."`]);
  const login = async () => (await new Promise((resume) => setTimeout(resume, 10)), host.sendLine(`u${n}`), CONTINUE);
  return host.parleyAsync([["login: ", login], [/hi (\w+)\./, (found) => found[1]]]);
};
console.log((await Promise.all([0, 1, 2, 3, 4].map(talk))).join());
const quiet = spawn(["sh", "-c", "sleep 30"]);
let ticks = 0;
const timer = setInterval(() => ticks++, 5);
const [first, second] = await Promise.allSettled([quiet.expectAsync("x", { timeout: 200 }), quiet.expectAsync("y")]);
clearInterval(timer);
console.log(first.reason.kind, second.reason.kind, ticks > 0);
console.error(ticks);
await quiet.expectAsync("z", { timeout: 0 });
"#;
    let folder = Folder::new();
    let live =
        folder
            .write("s.js", script)
            .run(&["--allow-spawn", "sh", "--record", "r.jsonl", "s.js"]);
    assert_eq!(
        live.says(124, &["s.js:17: "]).stdout,
        "u0,u1,u2,u3,u4\ntimeout invalid true\n"
    );
    let replayed = folder.run(&["--replay", "r.jsonl", "s.js"]);
    assert_eq!(
        (replayed.stdout, replayed.stderr),
        (live.stdout, live.stderr)
    );
}

/// Node gives the right answers.
#[test]
fn files_input_and_the_web_apis_work_as_in_node() {
    for script in [
        "node_files.js",
        "node_modules.js",
        "node_process.js",
        "web_apis.js",
    ] {
        let [ours, nodes] = ["parley run -A", "node"].map(|runner| {
            let source = std::fs::read(repository(&format!("tests/guests/{script}"))).unwrap();
            Folder::new().write("s.mjs", source).sh(&format!(
                "printf 'one\\ntwo\\nthree' | TZ=Asia/Tokyo {runner} s.mjs"
            ))
        });
        ours.prints(&nodes.says(0, &["end"]).stdout);
    }
}

#[test]
fn a_denial_names_its_flag() {
    run("import fs from 'node:fs';\nfs.readFileSync('s.js');")
        .says(126, &["s.js:2: ", "--allow-read"]);
    run("import { writeFile } from 'node:fs/promises';\nawait writeFile('x', '');")
        .says(126, &["--allow-write"]);
    run("import fs from 'fs';\nfs.readFileSync(0);").says(126, &["--allow-stdin"]);
}

#[test]
fn what_the_first_runtime_offered_is_there_and_its_recordings_replay() {
    let fixture = |name: &str| repository(&format!("tests/fixtures/0.2/{name}"));
    let names = std::fs::read_to_string(fixture("javascript-globals.txt")).unwrap();
    let script = format!(
        "const has = (path) => path.split('.').reduce((at, name) => at && name in at && (name === 'prototype' || !path.endsWith('.' + name) ? at[name] : true), globalThis);
         console.log({names:?}.trim().split('\\n').filter((path) => path.includes('.') ? !has(path) : !(path in globalThis)).join());"
    );
    run(&script).prints("\n");
    run("/(\\d)x/.test('a1x'); console.log(RegExp.$1, RegExp.leftContext);").prints("1 a\n");
    let printed = std::fs::read_to_string(fixture("random.out")).unwrap();
    Folder::new()
        .run(&[
            "--replay",
            &fixture("random.rec.jsonl"),
            &fixture("random.js"),
        ])
        .prints(&printed);
}

#[test]
fn a_programs_stderr_the_users_input_and_modes_are_there() {
    let script = r#"
import { spawn, standardInput } from "parley";
const program = spawn(["sh", "-c", "read x; echo out; echo err >&2"], { separateStderr: true });
program.modes = { ...program.modes, local: program.modes.local & ~8 };
program.sendLine(standardInput().readLine());
console.log(program.readLine(), program.stderr.readLine());
"#;
    Folder::new()
        .write("s.js", script)
        .sh("echo typed | parley run -A s.js")
        .prints("out err\n");
}

#[test]
fn a_written_policy_has_what_the_script_asked_for_and_no_more() {
    let policy_of = |script: &str| {
        let folder = Folder::new();
        folder.write("s.js", script);
        let line = "export SITE=east APP_PORT=23 TOKEN=hidden
                    parley run -A --write-policy p.toml s.js >first 2>notes && parley run --policy p.toml s.js";
        let held = folder.sh(line);
        held.prints(&folder.read("first"));
        assert_eq!(held.stderr, "");
        folder.read("p.toml")
    };

    let unused = policy_of(
        "import fs from 'node:fs'; import process from 'node:process'; import path from 'node:path';
         process.stdout.write(path.relative('a', 'b') + process.platform + { pid: 1 }.pid);",
    );
    assert!(!unused.contains("allow-"), "{unused}");

    for asks in ["process.cwd()", "import.meta.dirname", "process.getuid()"] {
        let policy = policy_of(&format!("console.log({asks});"));
        assert!(!policy.contains("allow-read"), "{policy}");
    }

    let variables = policy_of(
        "import { env, spawn } from 'parley';
         const copy = { ...env };
         spawn(['true'], { env: copy }).wait();
         console.log(env.UNSET, copy.SITE, Object.entries(env).filter(([name]) => name.startsWith('APP_')));",
    );
    assert!(variables.contains("UNSET"), "{variables}");
    assert!(!variables.contains("TOKEN"), "{variables}");
}

#[test]
fn standard_input_at_a_terminal_is_raw_on_request_and_goes_on_after_ctrl_d() {
    let script = r#"
import fs from "node:fs";
console.log("ready", process.stdout.columns > 0);
console.log(JSON.stringify([fs.readFileSync(0, "utf8"), fs.readFileSync(0, "utf8")]));
process.stdin.setRawMode(true).once("data", (key) => {
  process.stdin.setRawMode(false).pause();
  console.log("key", key[0]);
});
console.log("press");
"#;
    let folder = Folder::new();
    folder.write("s.js", script);
    let mut live = Live::start(folder.parley(&["run", "--allow-interact", "s.js"]));
    live.expect("ready true").send("one\r\x04two\r\x04");
    live.expect(r#"["one\n","two\n"]"#).expect("press");
    live.send("\x03").expect("key 3").ends_with(0);
}
