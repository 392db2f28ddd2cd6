// Runs seeded random operations on files, descriptors and programs, and prints each result.
// It prints the same under Node. Run it in an empty folder: no path or link that it makes leads out of that folder.

import fs from "node:fs";

const [firstSeed, seeds, steps] = process.argv.slice(2).map(Number);
const parley = await import("parley").catch(() => undefined);
const children = parley ? undefined : await import("node:child_process");

const NAMES = ["a", "b", "c", "d", "é"];
const FLAGS = ["r", "r+", "w", "w+", "wx", "a", "a+", "ax+"];
const BITS = ["O_CREAT", "O_EXCL", "O_TRUNC", "O_APPEND", "O_NOFOLLOW"];
const MODES = [0o600, 0o644, 0o755, 0o700, "640", 0o777];

let state = 0;
/** The open descriptors. */
let descriptors = [];

function below(bound) {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return Math.floor((state / 2 ** 32) * bound);
}

const pick = (choices) => choices[below(choices.length)];
const name = () => pick(NAMES);
const content = () => "0123456789é".slice(below(11));
const position = () => pick([null, null, -1, 0, 3, 20]);
const descriptor = () => descriptors[below(descriptors.length)] ?? 999;

function path() {
  const odd = [
    "",
    `${name()}/`,
    `./${name()}`,
    `${name()}/../${name()}`,
    `${name()}//${name()}/${name()}`,
    Buffer.from([0x78, 0xff]),
  ];
  return pick([name(), name(), name(), name(), `${name()}/${name()}`, `${name()}/${name()}`, pick(odd)]);
}

function flags() {
  let bits = pick([fs.constants.O_RDONLY, fs.constants.O_WRONLY, fs.constants.O_RDWR]);
  for (const bit of BITS) if (below(3) === 0) bits |= fs.constants[bit];
  return pick([pick(FLAGS), pick(FLAGS), bits]);
}

/** What is the same in two runs. */
function summary(found) {
  if (!found) return found;
  return found.isDirectory() ? [found.mode] : [found.mode, found.size, found.nlink];
}

function shell(line) {
  if (parley) return parley.spawn(["sh", "-c", line], { pipes: true }).softClose().code;
  return children.spawnSync("sh", ["-c", line]).status;
}

const actions = {
  open(...values) {
    descriptors.push(fs.openSync(...values));
  },
  close(fd) {
    fs.closeSync(fd);
    descriptors = descriptors.filter((open) => open !== fd);
  },
  read(fd, ...values) {
    const buffer = Buffer.alloc(8);
    return [fs.readSync(fd, buffer, ...values), buffer.toString("hex")];
  },
  stat: (...values) => summary(fs.statSync(...values)),
  lstat: (...values) => summary(fs.lstatSync(...values)),
  fstat: (fd) => summary(fs.fstatSync(fd)),
  types: (folder) => fs.readdirSync(folder, { withFileTypes: true }).map((entry) => [entry.name, entry.isDirectory()]),
  realpath: (link) => fs.realpathSync.native(link).slice(process.cwd().length),
  // Node removes the destination when it finds that the source is a folder.
  copyFile: (from, ...rest) => fs.statSync(from).isFile() && fs.copyFileSync(from, ...rest),
  // Versions of Node differ in whether the path that this gives is absolute.
  mkdir: (...values) => fs.mkdirSync(...values) !== undefined,
  utimes(file, time) {
    fs.utimesSync(file, time, time);
    return fs.statSync(file).mtimeMs;
  },
  umask(mask) {
    process.umask(mask);
  },
  shell,
};

/** Each gives an action's name, or that of a call of `fs`, and its arguments. */
const operations = [
  () => ["open", path(), flags(), pick(MODES)],
  () => ["open", name(), flags()],
  () => ["close", descriptor()],
  () => ["read", descriptor(), below(4), below(5), position()],
  () => ["read", descriptor(), { length: below(9), position: position() }],
  () => ["write", descriptor(), content(), position()],
  () => ["write", descriptor(), Buffer.from("abcdef"), { offset: below(4), length: below(5), position: position() }],
  () => ["ftruncate", descriptor(), below(12)],
  () => ["fchmod", descriptor(), pick([0o700, 0o755])],
  () => ["fstat", descriptor()],
  () => ["readFile", descriptor(), "utf8"],
  () => ["readFile", path(), pick(["utf8", "hex"])],
  () => ["writeFile", path(), content(), { mode: pick(MODES), flag: pick(["w", "w", "wx", "r+"]) }],
  () => ["appendFile", path(), content()],
  () => ["truncate", path(), below(12)],
  () => ["copyFile", path(), path(), below(2)],
  () => ["rename", path(), path()],
  () => ["link", path(), path()],
  () => ["symlink", pick([name(), `${name()}/${name()}`]), path()],
  () => ["readlink", path()],
  () => ["realpath", path()],
  () => ["unlink", path()],
  () => ["mkdir", path(), { recursive: below(2) === 0, mode: pick([0o700, 0o777]) }],
  () => ["mkdir", name()],
  () => ["rmdir", path()],
  () => ["rm", pick([name(), `${name()}/${name()}`, ""]), { recursive: below(2) === 0 }],
  () => ["rm", name(), { recursive: below(2) === 0, force: true }],
  () => ["readdir", pick([path(), "."])],
  () => ["types", pick([path(), "."])],
  () => ["stat", path()],
  () => ["lstat", path()],
  () => ["exists", path()],
  () => ["access", path(), below(8)],
  () => ["chmod", path(), pick([0o700, "755"])],
  () => ["utimes", path(), 1000.5 + below(100)],
  () => ["umask", pick([0o022, 0o077, 0o027])],
  () => ["shell", `{ echo child ${pick([">", ">>"])} ${name()}; } 2>/dev/null`],
];

function step() {
  const [action, ...values] = pick(operations)();
  const takesDescriptor = typeof values[0] === "number" && action !== "umask";
  const shown = takesDescriptor ? [descriptors.indexOf(values[0]), ...values.slice(1)] : values;
  let result;
  try {
    result = (actions[action] ?? fs[`${action}Sync`])(...values);
  } catch (error) {
    result = error.code ?? String(error);
  }
  console.log(action, JSON.stringify(shown), JSON.stringify(result));
}

for (let seed = firstSeed; seed < firstSeed + seeds; seed++) {
  console.log("seed", seed);
  state = Math.imul(seed, 0x9e3779b1);
  fs.mkdirSync(`seed-${seed}`);
  process.chdir(`seed-${seed}`);
  for (let done = 0; done < steps; done++) step();
  for (const fd of descriptors.splice(0)) fs.closeSync(fd);
  process.chdir("..");
}
console.log("end");
