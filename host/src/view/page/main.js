// Builds the page from its data: one recording, or a suite's tests.

import { drawReport, make, section } from "./drawing.js";
import { Player } from "./player.js";
import { drawMismatch } from "./snapshots.js";

/**
 * @typedef {object} Item As in `mod.rs`.
 * @property {string} name
 * @property {string} detail
 * @property {string | null} failure
 * @property {string | null} skipped
 * @property {import("./player.js").Timeline | null} timeline
 * @property {import("./snapshots.js").Mismatch | null} mismatch
 */

/** How many failed tests start open. */
const OPEN_AT_FIRST = 3;

/** @type {{title: string, summary: string, items: Item[], palette: string[]}} */
const page = JSON.parse(document.getElementById("data")?.textContent ?? "");

/** @type {(item: Item, id: string, to: HTMLElement) => void} */
function drawBody({ failure, timeline, mismatch }, id, to) {
  if (mismatch) to.append(drawMismatch(mismatch, page.palette));
  const beside = make("div", { class: "beside" });
  if (failure) beside.append(section("What went wrong", drawReport(failure)));
  if (!timeline?.steps.length) {
    to.append(beside);
    return;
  }
  const player = new Player(timeline, id);
  beside.append(...player.drawTrouble(), player.drawList());
  to.append(make("div", { class: "columns player" }, player.drawStage(), beside));
  player.start(failure !== null);
}

/** @param {Item} item */
function verdictOf({ failure, skipped }) {
  if (failure) return "Failed";
  return skipped === null ? "Passed" : "Skipped";
}

/** @type {(item: Item, index: number) => HTMLElement} */
function drawItem(item, index) {
  const verdict = make("span", { class: "verdict" }, verdictOf(item));
  const detail = make("span", { class: "quiet" }, item.skipped ?? item.detail);
  const heading = [verdict, " ", make("h2", {}, item.name), " ", detail];
  if (!item.failure) return make("div", { class: "item" }, ...heading);
  const details = make("details", { class: "item failed" }, make("summary", {}, ...heading));
  details.toggleAttribute("open", index < OPEN_AT_FIRST);
  details.addEventListener("toggle", () => drawBody(item, `test${index}`, details), { once: true });
  return details;
}

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
document.title = `${page.title} - Parley`;
main.append(make("h1", {}, page.title));
if (page.items.length === 1 && !page.items[0].name) {
  main.className = "recording";
  drawBody(page.items[0], "run", main);
} else {
  const failedFirst = page.items.toSorted((a, b) => Number(!a.failure) - Number(!b.failure));
  main.append(make("p", { class: "quiet" }, page.summary), ...failedFirst.map(drawItem));
}
