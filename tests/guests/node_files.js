// The forms and errors of `node:fs`. Prints the same under Node.

import fs, { createReadStream, createWriteStream } from "node:fs";
import promises from "node:fs/promises";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { pathToFileURL } from "node:url";

const show = (...values) => console.log(JSON.stringify(values));
const text = (path) => fs.readFileSync(path, "utf8");
const calledBack = (action, ...values) => new Promise((resume) => action(...values, (...results) => resume(results)));

function refusal(action) {
  try {
    return action();
  } catch (error) {
    const isSystems = "errno" in error;
    return isSystems ? [error.message, error.errno, error.syscall, error.path, error.dest] : [error.name, error.code];
  }
}

fs.writeFileSync("kept", "kept");
const kept = fs.openSync("kept");
for (const action of [
  () => fs.readFileSync(""),
  () => fs.renameSync("none", "other"),
  () => fs.symlinkSync("to", "kept"),
  () => fs.mkdirSync("kept/a/b", { recursive: true }),
  () => fs.rmSync(".", { recursive: true }),
  () => fs.writeSync(kept, "x"),
  () => fs.closeSync(99),
  () => fs.writeFileSync("kept", 5),
  () => fs.writeFileSync("kept", "", "no such encoding"),
  () => fs.writeFileSync("kept", "", { mode: "rw" }),
  () => fs.openSync("kept", "rw"),
  () => fs.statSync("a\0b"),
  () => fs.statSync(undefined),
  () => fs.readFileSync(new URL("https://example.org/kept")),
  () => fs.readSync(kept, Buffer.alloc(2), 1, 2, null),
  () => fs.rmSync("kept", { force: "yes" }),
  () => fs.readFile("kept"),
  () => fs.writeFileSync("/dev/full", "x"),
]) {
  show(refusal(action));
}
show(
  text(pathToFileURL("kept")),
  text("/dev/null"),
  fs.existsSync(undefined),
  fs.statSync("kept", { bigint: true }).size === 4n,
);

fs.mkdirSync("tree/inner/deep", { recursive: true });
fs.symlinkSync("inner/deep", "tree/link");
fs.writeFileSync("tree/link/../beside", "");
fs.writeFileSync(Buffer.from("tree/inner/\xff", "latin1"), "odd");
show(fs.readdirSync("tree", { recursive: true }).sort(), fs.readdirSync("tree/inner", "hex"));
show(fs.realpathSync("tree/link/..").split("/").pop(), fs.realpathSync.native("tree/link/..").split("/").pop());
fs.mkdirSync("spared");
fs.writeFileSync("spared/file", "");
fs.symlinkSync("../spared", "tree/out");
fs.rmSync("tree", { recursive: true });
show(fs.existsSync("tree"), fs.readdirSync("spared"), fs.statSync(fs.mkdtempSync("t-")).mode.toString(8));

const large = Buffer.alloc(3 << 20, "abc");
fs.writeFileSync("large", large);
fs.copyFileSync("large", "large");
show(fs.readSync(fs.openSync("large"), Buffer.alloc(4 << 20)), fs.readFileSync("large").length);

const [, fd] = await calledBack(fs.open, "forms", "w+");
show(await calledBack(fs.write, fd, "0123456789"), await calledBack(fs.read, fd, Buffer.alloc(2), 0, 2, 3));
show(await calledBack(fs.writev, fd, [Buffer.from("a"), Buffer.from("b")], 1), await calledBack(fs.close, fd));

const handle = await promises.open("forms", "r+");
show(await handle.read(Buffer.alloc(3), { length: 2 }), await handle.write("XY"), (await handle.stat()).size);
await handle.truncate(6);
show(await handle.readFile("utf8"), await handle.close(), await handle.stat().catch((error) => error.code));
await promises.writeFile("pieces", Readable.from(["one\r\n", "two\n\nthree"]));
show(await promises.readFile("pieces", { signal: AbortSignal.abort() }).catch((error) => error.name));

await pipeline(createReadStream("pieces", { start: 1, end: 8 }), createWriteStream("forms", { flags: "a" }));
show(text("forms"));
for await (const line of createInterface({ input: createReadStream("pieces", { highWaterMark: 4 }) })) show(line);
show(await new Promise((resume) => createReadStream("none").on("error", (error) => resume(error.code))));
await pipeline(createReadStream("kept"), process.stdout, { end: false });
show("end");
