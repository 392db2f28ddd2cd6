// Both sides of a snapshot that failed, with the cells that differ marked.

import { drawRow, drawScreen, make, section } from "./drawing.js";

/** @typedef {{name: string, expected: string | null, actual: string}} Mismatch */
/** @typedef {{text: string, style: string}} Cell */

const COLOURS = ["black", "red", "green", "yellow", "blue", "magenta", "cyan", "white"];
const BRIGHTER = 8;
/** The palette has the usual colours after the 256 numbered ones. */
const USUAL = { fg: 256, bg: 257 };
const BLANK = { text: " ", style: "plain" };

/** @type {(text: string, style: string) => Cell[]} */
function cellsIn(text, style) {
  return Array.from(new Intl.Segmenter().segment(text), ({ segment }) => ({ text: segment, style }));
}

/** Each character of a snapshot, by row, with the words of its style. @param {string} snapshot */
function cellsOf(snapshot) {
  /** @type {Cell[][]} */
  const rows = [];
  for (const [, number, quoted, style] of snapshot.matchAll(/^ ?(\d{1,3}) "(.*)" (.*)$/gm)) {
    rows[+number] ??= [];
    rows[+number].push(...cellsIn(quoted.replace(/\\(.)/g, "$1"), style));
  }
  // The runs of a row end with its last style.
  for (const [, number, text] of snapshot.matchAll(/^ ?(\d{1,3})\|(.*)$/gm)) {
    rows[+number] ??= [];
    rows[+number].push(...cellsIn(text, "plain").slice(rows[+number].length));
  }
  return Array.from(rows, (row) => row ?? []);
}

/** An index into the palette, or `#rrggbb`. @type {(style: string, side: "fg" | "bg") => number | string} */
function colourIn(style, side) {
  const found = new RegExp(`${side}=(bright-)?(\\S+)`).exec(style);
  if (!found) return USUAL[side];
  const [, bright, name] = found;
  if (COLOURS.includes(name)) return COLOURS.indexOf(name) + (bright ? BRIGHTER : 0);
  return name.startsWith("#") ? name : Number(name);
}

/** @type {(run: Cell & {differs: boolean}, palette: string[]) => import("./drawing.js").Span} */
function spanOf({ text, style, differs }, palette) {
  const attributes = style.split(" ").filter((word) => !word.includes("="));
  const back = colourIn(style, "bg");
  let fore = colourIn(style, "fg");
  // As `rows.rs` does, for text that counts on bold being bright.
  if (attributes.includes("bold") && fore === back && typeof fore === "number" && fore < BRIGHTER) fore += BRIGHTER;
  const colours = [fore, back].map((colour) => (typeof colour === "number" ? palette[colour] : colour));
  if (attributes.includes("reverse")) colours.reverse();
  if (differs) attributes.push("differs");
  const colour = attributes.includes("concealed") ? "transparent" : colours[0];
  return { text, colour, background: colours[1], attributes };
}

/** @type {(heading: string, snapshot: string, other: string, palette: string[]) => HTMLElement} */
function drawSnapshot(heading, snapshot, other, palette) {
  const others = cellsOf(other);
  const screen = drawScreen(heading);
  for (const [row, cells] of cellsOf(snapshot).entries()) {
    /** @type {(Cell & {differs: boolean})[]} */
    const runs = [];
    for (const [column, { text, style }] of cells.entries()) {
      const twin = others[row]?.[column] ?? BLANK;
      const differs = twin.text !== text || twin.style !== style;
      const last = runs.at(-1);
      if (last?.style === style && last.differs === differs) last.text += text;
      else runs.push({ text, style, differs });
    }
    screen.append(drawRow(runs.map((run) => spanOf(run, palette))));
  }
  const header = snapshot.split("\n\n")[0].replaceAll("\n", "; ");
  return section(`${heading}: ${header}`, screen);
}

/** @type {(mismatch: Mismatch, palette: string[]) => HTMLElement} */
export function drawMismatch({ expected, actual }, palette) {
  const stored =
    expected === null
      ? section("Expected", "There is no snapshot yet.")
      : drawSnapshot("Expected", expected, actual, palette);
  return make("div", { class: "columns" }, stored, drawSnapshot("Actual", actual, expected ?? actual, palette));
}
