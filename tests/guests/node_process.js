// The console, timers, `process` and standard input. Prints the same under Node.

import path from "node:path";
import { argv, platform } from "node:process";
import readline from "node:readline";

class Host {
  name = "r1";
}
console.log({ list: [1, "a", null], map: new Map([[1, { set: new Set([2n]) }]]) }, new Host(), -0, [undefined]);
console.log("%s has %d of %i%% %j %o", "r1", "4", 5.5, { a: 1 }, "x", "more", Symbol("s"), Buffer.from("hi"));
console.log(Promise.resolve(1), new Promise(() => {}), new Date(0), /x/g, new URLSearchParams("a=1"), () => {});
console.log(new RangeError("far").stack.split("\n")[0]);
console.group("group");
console.dir({ a: { b: { c: 1 } } }, { depth: 0 });
console.log("two\nlines");
console.groupEnd();
console.count();
console.table([{ a: 1, b: "x" }, { c: [1] }, 5]);

const names = ["b", "A", "a", "é", "e", "f", "_x", "10", "9", "B", "eth10", "eth2"];
console.log(names.toSorted((a, b) => a.localeCompare(b)).join());
console.log(names.toSorted((a, b) => a.localeCompare(b, "en", { numeric: true, sensitivity: "base" })).join());
console.log((1234567.8915).toLocaleString(), new Date(0).toLocaleDateString(), path.format({ name: "a", ext: "js" }));

process.env.NUMBER = 5;
console.log(process.env.NUMBER, "NUMBER" in process.env, process.env.UNSET, { ...process.env }.TZ);
console.log(argv.length, platform, process.arch, process.getuid(), process.pid > 0, process.kill(process.pid, 0));

const order = [];
await new Promise((resume) => {
  setTimeout(() => {
    setImmediate(() => resume(order.push("immediate")));
    Promise.resolve().then(() => order.push("job"));
    process.nextTick(() => order.push("tick"));
  });
});
setInterval(() => {}, 5).unref();
clearTimeout(Number(setTimeout(() => order.push("cleared"))));
await new Promise((resume) => process.stdout.write("6869", "hex", resume));
console.log(order.join());

process.on("uncaughtException", (error) => console.log("uncaught", error.message));
process.on("unhandledRejection", (error) => console.log("unhandled", error.message));
Promise.reject(new Error("lost"));
await new Promise((resume) => {
  setTimeout(() => {
    resume();
    throw new Error("thrown");
  });
});

const lines = readline.createInterface({ input: process.stdin, output: process.stdout });
lines.question("first? ", (answer) => console.log(answer));
lines.on("line", (line) => console.log("line", line));
lines.on("close", () => console.log("closed"));
process.once("beforeExit", () => setTimeout(() => console.log("once more")));
process.on("exit", (status) => console.log("end", status));
