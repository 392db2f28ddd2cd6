// What jco builds. It can load only what lies in or below its entry's folder.

export { run } from "./runtime/main.js";
