// The scenarios that every language must run alike. The first argument names one.

import {
  CONTINUE,
  INPUT,
  Many,
  REMOVE,
  RESET_TIMEOUT,
  TIMEOUT,
  args,
  exit,
  fail,
  given,
  regex,
  spawn,
  write,
} from "parley";

let total = 0;
const reply = (line) => (match) => (match.stream.sendLine(line), CONTINUE);
const add = (match) => ((total += match[1] * (match.member + 1)), CONTINUE);

switch (args[0]) {
  case "login": {
    const password = ["ssword:", () => (given().sendSecret("PASSWORD"), CONTINUE)];
    console.log(given().parley([["ogin:", reply("alice")], password, [/\$ $/, "in"]]));
    break;
  }
  case "actions":
    console.log(
      given().parley([
        ["skip", CONTINUE],
        [/(\d+)/, add],
        ["stop", 7],
      ]),
      total,
    );
    break;
  case "groups": {
    const found = given().expect(/(?<key>\w+)=(\w+)(!)?/);
    console.log([found.before, found[0], found.groups.key, found[2], found[3] ?? "none"].join("|"));
    break;
  }
  case "long": {
    const [first, second, third] = [1, 2, 3].map(() => given().expect(/[.!]/));
    console.log(first.before.length, first.rawBefore.length, second.text, third.before.length);
    break;
  }
  case "timeout":
  case "eof":
    given().expect(">");
    given().expect(["Password:", /\$ $/], { timeout: args[0] === "eof" ? 30_000 : 200 });
    break;
  case "reset-timeout":
    console.log(
      given().parley(
        [
          ["tick", RESET_TIMEOUT],
          ["done", "done"],
          [TIMEOUT, "late"],
        ],
        { timeout: 2000 },
      ),
    );
    break;
  case "lines":
    for (let line; (line = given().readLine()) !== null;) write(`${line}|`);
    break;
  case "console": {
    const device = given({ view: "rendered", lineEnding: "crlf", sendDelay: 10, typingDelay: 1 });
    console.log(
      device.parley([
        ["<more>", REMOVE],
        [INPUT, reply("ok")],
        [".", (match) => match.before],
      ]),
    );
    break;
  }
  case "status":
    exit(given().wait().code);
    break;
  case "denial":
    try {
      spawn(["sh"]);
    } catch (error) {
      console.log("caught", error.kind === "denied");
    }
    spawn(["sh"]);
    break;
  case "bad-regex":
    given().expect(regex("a(?=b)"));
    break;
  case "many": {
    const [asker, teller] = [spawn(["sh", "-c", "printf who?; read x; echo n=$x"]), spawn(["sh", "-c", "echo x=2"])];
    new Many()
      .group(
        [asker],
        [
          ["who?", reply("38")],
          [/n=(\d+)/, add],
        ],
      )
      .group([teller], [[/x=(\d+)/, add]])
      .parley();
    console.log(total);
    break;
  }
  default:
    fail(`no scenario ${args[0]}`);
}
