// The JavaScript SDK beyond the shared scenarios.

import * as parley from "parley";
import { CONTINUE, EOF, TIMEOUT, anyOf, canned, each, spawn } from "parley";

function same(actual, expected) {
  if (JSON.stringify(actual) !== JSON.stringify(expected)) throw new Error(`got ${JSON.stringify(actual)}`);
}

function throws(kind, text, action) {
  try {
    action();
  } catch (error) {
    return same([error.kind, error.message.includes(text)], [kind, true]);
  }
  throw new Error(`no ${kind} error`);
}

same(canned("OK\n").expect(/ok./gis).text, "OK\n");
same(canned("[&/a{\nb").expect(/[[&&]+\/a{[^]b/).text, "[&/a{\nb");
// oxlint-disable-next-line no-control-regex -- Expect scripts do look for ESC
same(canned("\x1ba-b.c,😀").expect(new RegExp(String.raw`\033[\w-.]+[+--]\ud83d\ude00`)).text, "\x1ba-b.c,😀");
same(JSON.parse(JSON.stringify(canned("a").catchUp().expect("a"))).text, "a");
throws("invalid", "look-", () => canned("").expect(/(?<!a)b/));
throws("invalid", "flag y", () => canned("").expect(/a/y));

let source = canned(new Uint8Array([0xff, ...new TextEncoder().encode(" key=1; rest")]));
const found = source.expect(["absent", /(?<key>\w+)=(\d)(!)?/]);
same([found.index, found[2], found[3], found.groups, [...found.rawBefore]], [1, "1", null, { key: "key" }, [0xff, 32]]);
same(
  [source.before, source.buffer, source.tryExpect("never"), source.clearBuffer()],
  ["\ufffd ", "; rest", null, "; rest"],
);
same(canned("all").parley().before, "all");
same(canned("a12 b").expect(/\d+/, { prefer: "earliest" }).text, "1");
same(canned("x 1\ny 2\n", { lines: true }).expect(/^y/).after, " 2\n");
same(canned(`${"x".repeat(100)}end`, { bufferLimit: 10, maxRead: 7 }).expect("end").dropped, 93);

const rules = new parley.Rules([["a", 1]]).add("b", () => 2).otherwise("neither");
source = canned("b a");
same([source.parley(rules), source.parley(rules), source.parley(rules)], [2, 1, "neither"]);

source = canned("more user: more password: $");
source.always("more", (match) => match.stream.send(" "));
const login = each(["user:", () => source.sendLine("alice")], anyOf("key", each("password:", "$")));
same([login.run(source).text, source.sent], ["$", " alice\n "]);
throws("eof", "step 2.2: ", () => login.run(canned("user: password:")));

const [pieces, written, seen] = [["name? ", "bye", ""], [], []];
const own = parley.fromFunctions(
  () => pieces.shift(),
  (sent) => written.push(...sent),
  { verbose: (output) => seen.push(...output) },
);
own.parley([["name?", () => (own.sendLine("a"), CONTINUE)], EOF]);
same([written, seen.length], [[97, 10], 9]);
same(parley.fromFunctions(() => null, console.log).parley([[TIMEOUT, "quiet"]], { timeout: 10 }), "quiet");

let program = spawn(["sh", "-c", "echo $PWD $A; stty size; wc -c"], {
  size: { columns: 90, rows: 20 },
  cwd: "/usr",
  env: { A: "b" },
});
program.expect("/usr b\r\n20 90\r\n");
program.resize(70, 10);
program.echo = false;
same([program.size, program.echo, program.isTerminal], [{ columns: 70, rows: 10 }, false, true]);
program.configure({ typingDelay: 1 }).sendKeys("a", "enter");
program.sendEof();
same([program.softClose(), program.before], [{ code: 0 }, "2\r\n"]);

program = spawn(["cat"], { pipes: true, timeout: 10 });
throws("timeout", "10ms", () => program.expect("never"));
program.configure({ mirror: true, timeout: Infinity }).sendLine("mirrored");
program.expect("\n");
same([program.pid > 0, program.status, program.expect(parley.idle(10)).cause], [true, null, "idle"]);
program.kill();
same(program.wait(), { code: 143, signal: 15 });
throws("closed", "", () => program.send("x"));
throws("not-found", "", () => spawn(["no-such-program"]));
throws("io", "", () => parley.connect("unix:absent"));

const shell = spawn(["sh"]);
same(new parley.Repl(shell).run("echo 42; false"), { output: "42\n", status: 1 });
shell.sendLine(String.raw`printf '\033[2J\033[3;2Hdrawn'; cat`);
shell.expect(parley.screen(/^ drawn/));
same([shell.screen.row, shell.screen.column], [2, 6]);
same(canned(new Uint8Array([99, 0xe9]), { view: "text", encoding: "latin1" }).readToEnd(), "cé");

const began = Date.now();
parley.sleep(20);
same([Date.now() - began >= 19, parley.env.TERM], [true, "xterm"]);
source = canned("a".repeat(30_000));
for (let round = 0; round < 30_000; round++) source.expect("a");
console.log("passed");
