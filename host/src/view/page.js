// Builds the page from its data. Whatever a program or a script wrote goes in as text, never as markup.

/** @typedef {[text: string, cells: number, colour: string, background: string, letters: string, differs?: boolean]} Span */
/** @typedef {{t: number, kind: string, stream: string, text: string, screen?: [number[], [number, number] | null]}} Step */
/** @typedef {{leftOut: number, steps: Step[], rows: Span[][]}} Timeline */
/** @typedef {{name: string, expected: string | null, actual: string}} Mismatch */
/** @typedef {{name: string, detail: string, failure: string | null, skipped: string | null, timeline: Timeline | null, mismatch: Mismatch | null}} Item */

/** @type {{title: string, summary: string, items: Item[], palette: string[]}} */
const { title, summary, items, palette } = JSON.parse(document.getElementById("data")?.textContent ?? "");
const COLOURS = ["black", "red", "green", "yellow", "blue", "magenta", "cyan", "white"];
const ATTRIBUTES = ["bold", "faint", "italic", "underline", "strikethrough"];
/** Milliseconds for a step as it plays. */
const [SHORTEST, LONGEST] = [60, 1000];

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]) => HTMLElement} */
function make(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @type {(heading: string, ...children: (Node | string)[]) => HTMLElement} */
const section = (heading, ...children) => make("section", {}, make("h3", {}, heading), ...children);
/** @type {(label: string, ...rows: Node[]) => HTMLElement} */
const screenOf = (label, ...rows) =>
  make("pre", { class: "screen", tabindex: 0, role: "group", "aria-label": label }, ...rows);

/** @param {Span[]} spans */
function drawRow(spans) {
  const drawn = spans.map(([text, cells, color, background, letters, differs]) => {
    const span = make("span", { class: [...letters, differs ? "differs" : ""].join(" ") }, text);
    Object.assign(span.style, { color, background, width: cells ? `${cells}ch` : "" });
    return span;
  });
  return make("div", {}, ...drawn);
}

/** @param {string} report */
function drawReport(report) {
  const kindOf = (/** @type {string} */ line) =>
    /^ {4}-/.test(line) ? "removed" : /^ {4}\+/.test(line) ? "added" : "";
  const lines = report.split("\n").map((line) => make("span", { class: kindOf(line) }, `${line}\n`));
  return make("pre", { class: "report", tabindex: 0 }, ...lines);
}

/** Each character of a snapshot, with the words of its style. @param {string} snapshot */
function cellsOf(snapshot) {
  /** @type {{text: string, style: string}[][][]} */
  const [rows, styled] = [[], []];
  for (const [, number, text] of snapshot.matchAll(/^ ?(\d{1,3})\|(.*)$/gm))
    rows[+number] = [...text].map((text) => ({ text, style: "plain" }));
  for (const [, number, text, style] of snapshot.matchAll(/^ ?(\d{1,3}) "(.*)" (.*)$/gm))
    (styled[+number] ??= []).push(...[...text.replace(/\\(.)/g, "$1")].map((text) => ({ text, style })));
  return Array.from({ length: Math.max(rows.length, styled.length) }, (_, at) => [
    ...(styled[at] ?? []),
    ...(rows[at] ?? []).slice(styled[at]?.length),
  ]);
}

/** @type {(text: string, style: string, differs: boolean) => Span} */
function spanOf(text, style, differs) {
  const colours = ["fg", "bg"].map((side, usual) => {
    const [, bright, name = ""] = new RegExp(`${side}=(bright-)?(\\S+)`).exec(style) ?? [];
    const index = COLOURS.includes(name) ? COLOURS.indexOf(name) + (bright ? 8 : 0) : Number(name || 256 + usual);
    return palette[index] ?? name;
  });
  // As `rows.rs` does, for text that counts on bold being bright.
  const shade = palette.indexOf(colours[0]);
  if (style.includes("bold") && colours[0] === colours[1] && shade >= 0 && shade < 8) colours[0] = palette[shade + 8];
  const [colour, background] = style.includes("reverse") ? colours.reverse() : colours;
  const letters = ATTRIBUTES.filter((name) => style.includes(name)).map((name) => name[0]);
  return [text, 0, colour, background, letters.join(""), differs];
}

/** @type {(heading: string, snapshot: string, other: string | null) => HTMLElement} */
function drawSnapshot(heading, snapshot, other) {
  const [own, others] = [snapshot, other ?? snapshot].map(cellsOf);
  const rows = own.map((cells, row) => {
    /** @type {[string, string, boolean][]} */
    const runs = [];
    for (const [column, { text, style }] of cells.entries()) {
      const [twin, last] = [others[row]?.[column] ?? { text: " ", style: "plain" }, runs.at(-1)];
      const differs = twin.text !== text || twin.style !== style;
      if (last && last[1] === style && last[2] === differs) last[0] += text;
      else runs.push([text, style, differs]);
    }
    return drawRow(runs.map((run) => spanOf(...run)));
  });
  return section(`${heading}: ${snapshot.split("\n\n")[0].replaceAll("\n", "; ")}`, screenOf(heading, ...rows));
}

/** @param {Mismatch} mismatch */
function drawMismatch({ expected, actual }) {
  const stored =
    expected === null ? section("Expected", "There is no snapshot yet.") : drawSnapshot("Expected", expected, actual);
  return make("div", { class: "columns" }, stored, drawSnapshot("Actual", actual, expected));
}

/** @type {(timeline: Timeline, id: string) => {screen: HTMLElement, list: HTMLElement, show: (index: number) => void}} */
function makePlayer({ leftOut, steps, rows }, id) {
  const width = Math.min(20, Math.max(...steps.map(({ stream }) => stream.length)));
  const options = steps.map(({ t, kind, stream, text }, index) => {
    const place = make(
      "span",
      { class: "quiet" },
      `${(t / 1e6).toFixed(3).padStart(7)} ${stream.slice(-width).padEnd(width)} `,
    );
    const option = make("div", { id: `${id}-${index}`, class: `step ${kind}`, role: "option", title: text }, place);
    option.append(make("span", { class: "kind" }, kind.padEnd(7)), text);
    option.onclick = () => show(index);
    return option;
  });
  const list = make("div", { class: "steps", role: "listbox", tabindex: 0, "aria-label": "Steps" }, ...options);
  const [screen, counter] = [screenOf("The screen"), make("span", { class: "quiet" })];
  const slider = /** @type {HTMLInputElement} */ (
    make("input", { type: "range", min: 0, max: steps.length - 1, "aria-label": "Step" })
  );
  const [back, play, next] = ["Back", "Play", "Next"].map((label) => make("button", { type: "button" }, label));
  let [at, timer] = [0, 0];

  /** @param {number} index */
  function show(index, plays = false) {
    options[at].setAttribute("aria-selected", "false");
    at = Math.max(0, Math.min(index, steps.length - 1));
    options[at].setAttribute("aria-selected", "true");
    list.setAttribute("aria-activedescendant", options[at].id);
    list.scrollTop = options[at].offsetTop - list.clientHeight / 2;
    [slider.value, counter.textContent] = [String(at), `${at + 1} of ${steps.length}`];
    const [shown = [], cursor] = steps.slice(0, at + 1).findLast((step) => step.screen)?.screen ?? [];
    screen.replaceChildren(...shown.map((row) => drawRow(rows[row])));
    if (cursor) screen.children[cursor[0]].append(make("span", { class: "cursor", style: `left: ${cursor[1]}ch` }));
    clearTimeout(timer);
    const pause = Math.max(SHORTEST, Math.min((steps[at + 1]?.t - steps[at].t) / 1000, LONGEST));
    timer = plays && at + 1 < steps.length ? setTimeout(() => show(at + 1, true), pause) : 0;
    play.textContent = timer ? "Pause" : "Play";
  }

  const toggle = () => show(timer || at + 1 < steps.length ? at : 0, !timer);
  [back.onclick, play.onclick, next.onclick] = [() => show(at - 1), toggle, () => show(at + 1)];
  slider.oninput = () => show(Number(slider.value));
  list.onkeydown = (event) => {
    const by = {
      ArrowUp: -1,
      ArrowDown: 1,
      ArrowLeft: -1,
      ArrowRight: 1,
      PageUp: -10,
      PageDown: 10,
      Home: -Infinity,
      End: Infinity,
    }[event.key];
    if (by) show(at + by);
    else if (event.key === " ") toggle();
    else return;
    event.preventDefault();
  };
  const controls = make("div", { class: "controls" }, back, play, next, slider, counter);
  const heading = leftOut ? `Timeline, without its first ${leftOut} steps` : "Timeline";
  return { screen: section("Screen", screen, controls), list: section(heading, list), show };
}

/** @type {(item: Item, id: string, to: HTMLElement) => void} */
function drawBody({ failure, timeline, mismatch }, id, to) {
  const player = timeline?.steps.length ? makePlayer(timeline, id) : undefined;
  const report = failure ? [section("What went wrong", drawReport(failure))] : [];
  if (mismatch) to.append(drawMismatch(mismatch));
  const beside = make("div", {}, ...report, ...(player ? [player.list] : []));
  to.append(make("div", { class: "columns" }, ...(player ? [player.screen] : []), beside));
  player?.show(Infinity);
}

/** @type {(item: Item, index: number) => HTMLElement} */
function drawItem(item, index) {
  const verdict = make(
    "span",
    { class: "verdict" },
    item.failure ? "Failed" : item.skipped === null ? "Passed" : "Skipped",
  );
  const heading = [
    verdict,
    " ",
    make("h2", {}, item.name),
    " ",
    make("span", { class: "quiet" }, item.skipped ?? item.detail),
  ];
  if (!item.failure) return make("div", { class: "item" }, ...heading);
  const details = make(
    "details",
    { class: "item failed", ...(index < 3 ? { open: "" } : {}) },
    make("summary", {}, ...heading),
  );
  details.addEventListener("toggle", () => drawBody(item, `test${index}`, details), { once: true });
  return details;
}

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
document.title = `${title} - Parley`;
main.append(make("h1", {}, title), make("p", { class: "quiet" }, summary));
if (items.length === 1 && !items[0].name) drawBody(items[0], "run", main);
else main.append(...items.toSorted((a, b) => Number(!a.failure) - Number(!b.failure)).map(drawItem));
