// The part of a conversation that is for full-screen programs: styles, snapshots and the mouse.

import * as extensions from "parley:core/extensions@0.1.0";
import { call } from "./errors.js";
import { regex } from "./patterns.js";
import { Stream } from "./stream.js";
import { count, text } from "./values.js";

/** @import * as parley from "parley" */

/** @type {(place: parley.Place | undefined) => extensions.Place} */
function lowerPlace(place) {
  if (place === undefined) return { tag: "cursor" };
  if (typeof place === "string") return { tag: "text", val: text(place) };
  return { tag: "cell", val: [count(place.row, 0xffff), count(place.column, 0xffff)] };
}

export class Displayed extends Stream {
  get display() {
    return call(() => extensions.getDisplay(this.engine));
  }

  /** @type {parley.Conversation["snapshot"]} */
  snapshot(name, { blank = [] } = {}) {
    const sources = [blank].flat().map((each) => regex(each).source ?? "");
    call(() => extensions.snapshot(this.engine, text(name), sources));
  }

  /** @type {parley.Conversation["click"]} */
  click(at, { button = "left" } = {}) {
    call(() => extensions.click(this.engine, lowerPlace(at), text(button)));
    this.deliver();
  }

  /** @type {parley.Conversation["drag"]} */
  drag(start, end) {
    call(() => extensions.drag(this.engine, lowerPlace(start), lowerPlace(end)));
    this.deliver();
  }

  /** @type {parley.Conversation["scroll"]} */
  scroll(notches, at) {
    call(() => extensions.scroll(this.engine, lowerPlace(at), count(Math.abs(notches), 0x7fff) * Math.sign(notches)));
    this.deliver();
  }

  /** @param {string} content */
  paste(content) {
    call(() => extensions.paste(this.engine, text(content)));
    this.deliver();
  }
}
