// A timeline: its list of steps, the filters on that list, and the screen at the chosen step.

import { drawReport, drawRow, drawScreen, make, section } from "./drawing.js";

/**
 * These three are as in `timeline.rs`.
 * @typedef {{label: string, leftOut: number, hasFailed: boolean, endsUnusually: boolean}} Lane
 * @typedef {{t: number, kind: string, text: string, times: number, lane: number | null, screen: number | null, line?: string, report?: string}} Step
 * @typedef {{lanes: Lane[], steps: Step[], gallery: {screens: {rows: number[], cursor: [number, number] | null}[], rows: import("./drawing.js").Span[][]}}} Timeline
 */

/** Milliseconds for a step as it plays. */
const SHORTEST_PAUSE = 60;
const LONGEST_PAUSE = 1000;
const WIDEST_LABEL = 28;
const MOST_NAMED = 24;
/** @type {Record<string, number>} */
const MOVES = {
  ArrowUp: -1,
  ArrowDown: 1,
  ArrowLeft: -1,
  ArrowRight: 1,
  PageUp: -10,
  PageDown: 10,
  Home: -Infinity,
  End: Infinity,
};

/** @type {(label: string, onclick: () => void) => HTMLElement} */
function button(label, onclick) {
  const element = make("button", { type: "button" }, label);
  element.onclick = onclick;
  return element;
}

/** @param {Record<string, string | number>} attributes */
function input(attributes) {
  return /** @type {HTMLInputElement} */ (make("input", attributes));
}

export class Player {
  /** The indices of the steps that pass the filters, in order. @type {number[]} */
  listed = [];
  /** The chosen step's place in `listed`. */
  place = 0;
  /** @type {HTMLElement | undefined} */
  selected;
  /** Not 0 while it plays. */
  timer = 0;

  heading = make("h3", {});
  screen = drawScreen("The screen");
  details = make("div", { class: "details" });
  play = button("Play", () => this.toggle());
  slider = input({ type: "range", min: 0, "aria-label": "Step" });
  counter = make("span", { class: "quiet" });
  list = make("div", { class: "steps", role: "listbox", tabindex: 0, "aria-label": "Steps" });
  listHeading = make("h3", {});
  laneFilter = /** @type {HTMLSelectElement} */ (make("select", { "aria-label": "Stream" }));
  search = input({ type: "search", placeholder: "Search", "aria-label": "Search" });
  onlyFailures = input({ type: "checkbox" });

  /**
   * @param {Timeline} timeline
   * @param {string} id
   */
  constructor(timeline, id) {
    this.timeline = timeline;
    const { lanes, steps } = timeline;
    this.labelWidth = lanes.reduce((widest, { label }) => Math.max(widest, label.length), 0);
    this.options = steps.map((step, index) => this.drawStep(step, `${id}-${index}`, index));

    this.laneFilter.append(new Option(`All ${lanes.length} streams`, ""));
    for (const [index, { label, hasFailed }] of lanes.entries()) {
      this.laneFilter.append(new Option(hasFailed ? `${label} (failed)` : label, String(index)));
    }
    this.laneFilter.hidden = lanes.length < 2;
    for (const filter of [this.laneFilter, this.search, this.onlyFailures]) filter.oninput = () => this.filter();
    this.slider.oninput = () => this.show(Number(this.slider.value));
    this.list.onkeydown = (event) => this.press(event);
  }

  /** @type {(step: Step, id: string, index: number) => HTMLElement} */
  drawStep({ t, kind, text, times, lane, line }, id, index) {
    const option = make("div", { id, class: `step ${kind}`, role: "option", title: text });
    option.append(make("span", { class: "quiet" }, `${(t / 1e6).toFixed(3).padStart(7)} `));
    if (this.timeline.lanes.length > 1) {
      // What tells two long labels apart is at their ends.
      const width = Math.min(this.labelWidth, WIDEST_LABEL);
      option.append(make("span", { class: "quiet" }, `${this.labelOf(lane).slice(-width).padEnd(width)} `));
    }
    option.append(make("span", { class: "kind" }, `${kind.padEnd(6)} `));
    option.append(make("span", { class: "text" }, times > 1 ? `${text} (${times} times)` : text));
    if (line) option.append(make("span", { class: "quiet line" }, ` ${line.split("/").at(-1)}`));
    option.onclick = () => this.show(this.listed.indexOf(index));
    return option;
  }

  /** @param {number | null} lane */
  labelOf(lane) {
    return lane === null ? "" : this.timeline.lanes[lane].label;
  }

  /** The screen, with the controls and all that is known of the step. */
  drawStage() {
    const back = button("Back", () => this.show(this.place - 1));
    const next = button("Next", () => this.show(this.place + 1));
    const controls = make("div", { class: "controls" }, back, this.play, next, this.slider, this.counter);
    return make("section", { class: "stage" }, this.heading, this.screen, controls, this.details);
  }

  drawList() {
    const failures = this.timeline.steps.filter(({ kind }) => kind === "failure").length;
    const only = make("label", {}, this.onlyFailures, ` Failures only (${failures})`);
    only.hidden = failures === 0;
    const filters = make("div", { class: "controls" }, this.laneFilter, this.search, only);
    return make("section", { class: "timeline" }, this.listHeading, filters, this.list);
  }

  /** A button for each stream that is worth a look. */
  drawTrouble() {
    const { lanes, steps } = this.timeline;
    if (lanes.length < 2) return [];
    const groups = {
      "had a failure": lanes.filter((lane) => lane.hasFailed),
      "ended unlike the rest": lanes.filter((lane) => lane.endsUnusually && !lane.hasFailed),
    };
    const sections = [];
    const unstarted = steps.filter(({ kind, lane }) => kind === "failure" && lane === null);
    if (unstarted.length > 0) {
      const show = button("Show the failures", () => this.showFailures(null));
      sections.push(section(`${unstarted.length} could not start`, make("div", { class: "controls trouble" }, show)));
    }
    for (const [what, group] of Object.entries(groups)) {
      if (group.length === 0) continue;
      const buttons = make("div", { class: "controls trouble" });
      for (const lane of group.slice(0, MOST_NAMED)) {
        buttons.append(button(lane.label, () => this.showFailures(lanes.indexOf(lane))));
      }
      if (group.length > MOST_NAMED) buttons.append(`and ${group.length - MOST_NAMED} more`);
      sections.push(section(`${group.length} of ${lanes.length} streams ${what}`, buttons));
    }
    return sections;
  }

  /** Opens at the end of a run that failed, and otherwise at a fleet's first failure. @param {boolean} hasFailed */
  start(hasFailed) {
    this.filter();
    const first = this.timeline.steps.findIndex(({ kind }) => kind === "failure");
    const isFleet = this.timeline.lanes.length > 1;
    this.show(isFleet && !hasFailed && first >= 0 ? first : Infinity);
  }

  /** One stream at its first failure, or with null the failures of all. @param {number | null} lane */
  showFailures(lane) {
    this.laneFilter.value = String(lane ?? "");
    this.search.value = "";
    this.onlyFailures.checked = lane === null;
    this.filter();
    const failure = this.listed.findIndex((index) => this.timeline.steps[index].kind === "failure");
    this.show(failure >= 0 ? failure : Infinity);
  }

  /** The steps that hold the text, or put it on their stream's screen. @param {string} sought */
  find(sought) {
    const { steps, gallery } = this.timeline;
    const holds = (text = "") => text.toLowerCase().includes(sought);
    const rowHolds = gallery.rows.map((spans) => holds(spans.map(({ text }) => text).join("")));
    /** By lane, the rows with the text that were last on its screen. @type {Map<number | null, number[]>} */
    const shown = new Map();
    return steps.map(({ kind, text, line, report, lane, screen }) => {
      const rows = screen === null ? [] : gallery.screens[screen].rows.filter((row) => rowHolds[row]);
      const isNew = kind === "output" && rows.some((row) => !shown.get(lane)?.includes(row));
      shown.set(lane, rows);
      return isNew || [text, line, report, this.labelOf(lane)].some((part) => holds(part));
    });
  }

  filter() {
    const { lanes, steps } = this.timeline;
    const chosen = this.listed[this.place];
    const lane = this.laneFilter.value === "" ? null : Number(this.laneFilter.value);
    const found = this.search.value ? this.find(this.search.value.toLowerCase()) : null;
    const passes = (/** @type {number} */ index) => {
      if (lane !== null && steps[index].lane !== lane) return false;
      if (this.onlyFailures.checked && steps[index].kind !== "failure") return false;
      return found === null || found[index];
    };
    this.listed = Array.from(steps.keys()).filter(passes);
    this.list.replaceChildren();
    for (const index of this.listed) this.list.append(this.options[index]);

    const counted = lane === null ? lanes : [lanes[lane]];
    const leftOut = counted.reduce((sum, each) => sum + each.leftOut, 0);
    const which = counted.length > 1 ? `${leftOut} early steps of its longest streams` : `its first ${leftOut} steps`;
    this.listHeading.textContent = leftOut ? `Timeline, without ${which}` : "Timeline";
    this.show(Math.max(this.listed.indexOf(chosen), 0));
  }

  /** @param {number} place */
  show(place, plays = false) {
    const last = this.listed.length - 1;
    this.place = Math.max(0, Math.min(place, last));
    this.slider.max = String(last);
    this.slider.value = String(this.place);
    this.counter.textContent = last < 0 ? "No step fits" : `${this.place + 1} of ${last + 1}`;
    this.playOn(plays && this.place < last);
    if (last < 0) return;

    const option = this.options[this.listed[this.place]];
    this.selected?.setAttribute("aria-selected", "false");
    this.selected = option;
    option.setAttribute("aria-selected", "true");
    this.list.setAttribute("aria-activedescendant", option.id);
    const top = option.offsetTop - this.list.scrollTop;
    if (top < 0 || top + option.offsetHeight > this.list.clientHeight) {
      this.list.scrollTop = option.offsetTop - this.list.clientHeight / 2;
    }
    this.showStep(this.timeline.steps[this.listed[this.place]]);
  }

  /** @param {Step} step */
  showStep({ kind, text, lane, screen, line, report }) {
    const { screens, rows } = this.timeline.gallery;
    this.heading.textContent = lane === null ? "Screen" : `Screen of ${this.labelOf(lane)}`;
    this.screen.replaceChildren();
    if (screen !== null) {
      const { rows: shown, cursor } = screens[screen];
      this.screen.append(...shown.map((row) => drawRow(rows[row])));
      if (cursor) {
        const [row, column] = cursor;
        this.screen.children[row].append(make("span", { class: "cursor", style: `left: ${column}ch` }));
      }
    }
    const body = report ? drawReport(report) : make("pre", {}, text);
    this.details.replaceChildren(make("h3", {}, line ? `${kind} at ${line}` : kind), body);
  }

  /** Goes on to the next step after its pause, or stops. @param {boolean} plays */
  playOn(plays) {
    clearTimeout(this.timer);
    this.timer = 0;
    this.play.textContent = plays ? "Pause" : "Play";
    if (!plays) return;
    const [now, next] = this.listed.slice(this.place, this.place + 2).map((index) => this.timeline.steps[index].t);
    const pause = Math.max(SHORTEST_PAUSE, Math.min((next - now) / 1000, LONGEST_PAUSE));
    this.timer = setTimeout(() => this.show(this.place + 1, true), pause);
  }

  toggle() {
    if (this.timer) this.show(this.place);
    else this.show(this.place + 1 < this.listed.length ? this.place : 0, true);
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    if (event.key in MOVES) this.show(this.place + MOVES[event.key]);
    else if (event.key === " ") this.toggle();
    else if (event.key === "/") this.search.focus();
    else return;
    event.preventDefault();
  }
}
