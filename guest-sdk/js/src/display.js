// The part of a conversation that is for full-screen programs: styles, snapshots and the mouse.

import * as extensions from "parley:core/extensions@0.1.0";
import { call } from "./errors.js";
import { regex } from "./patterns.js";
import { Stream } from "./stream.js";
import { count, isOldRecording, refuseUnknown, text } from "./values.js";

/** @import * as parley from "parley" */

/** @type {extensions.Place} */
const CURSOR = { tag: "cursor" };

/** @type {(place: parley.Place) => extensions.Place} */
function lowerPlace(place) {
  if (place === undefined) {
    if (isOldRecording()) return CURSOR;
    throw new TypeError("a place is text or { row, column }, not undefined");
  }
  if (typeof place === "string") return { tag: "text", val: text(place) };
  return { tag: "cell", val: [count(place.row, 0xffff), count(place.column, 0xffff)] };
}

export class Displayed extends Stream {
  get display() {
    return call(() => extensions.getDisplay(this.engine));
  }

  /** @type {parley.Conversation["snapshot"]} */
  snapshot(name, { blank = [], ...others } = {}) {
    refuseUnknown(others);
    const sources = [blank].flat().map((each) => regex(each).source ?? "");
    call(() => extensions.snapshot(this.engine, text(name), sources));
  }

  /** @type {parley.Conversation["click"]} */
  click(at, { button = "left", ...others } = {}) {
    refuseUnknown(others);
    // With no argument at all, the click is at the cursor.
    const place = arguments.length === 0 ? CURSOR : lowerPlace(at);
    call(() => extensions.click(this.engine, place, text(button)));
    this.deliver();
  }

  /** @type {parley.Conversation["hover"]} */
  hover(at) {
    call(() => extensions.click(this.engine, lowerPlace(at), "none"));
    this.deliver();
  }

  /** @type {parley.Conversation["drag"]} */
  drag(start, end) {
    call(() => extensions.drag(this.engine, lowerPlace(start), lowerPlace(end)));
    this.deliver();
  }

  /** @type {parley.Conversation["scroll"]} */
  scroll(notches, at) {
    const place = at === undefined ? CURSOR : lowerPlace(at);
    const distance = count(Math.abs(notches), 0x7fff);
    call(() => extensions.scroll(this.engine, place, distance * Math.sign(notches)));
    this.deliver();
  }

  /** @param {string} content */
  paste(content) {
    call(() => extensions.paste(this.engine, text(content)));
    this.deliver();
  }
}
