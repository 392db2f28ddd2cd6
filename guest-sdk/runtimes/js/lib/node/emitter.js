// `node:events`.

export { default } from "events";
