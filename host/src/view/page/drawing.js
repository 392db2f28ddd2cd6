// Elements, rows and reports. Whatever a program or a script wrote goes in as text, never as markup.

/**
 * @typedef {object} Span As in `rows.rs`.
 * @property {string} text
 * @property {number} [width]
 * @property {string} [colour]
 * @property {string} [background]
 * @property {string[]} [attributes] These become classes.
 */

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]) => HTMLElement} */
export function make(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @type {(heading: string, ...children: (Node | string)[]) => HTMLElement} */
export function section(heading, ...children) {
  return make("section", {}, make("h3", {}, heading), ...children);
}

/** @type {(label: string, ...rows: Node[]) => HTMLElement} */
export function drawScreen(label, ...rows) {
  return make("pre", { class: "screen", tabindex: 0, role: "group", "aria-label": label }, ...rows);
}

/** @param {Span[]} spans */
export function drawRow(spans) {
  const row = make("div", {});
  for (const { text, width, colour = "", background = "", attributes = [] } of spans) {
    const span = make("span", { class: attributes.join(" ") }, text);
    span.style.color = colour;
    span.style.background = background;
    if (width) span.style.width = `${width}ch`;
    row.append(span);
  }
  return row;
}

/** @param {string} report */
export function drawReport(report) {
  const drawn = make("pre", { class: "report", tabindex: 0 });
  for (const line of report.split("\n")) {
    const span = make("span", {}, `${line}\n`);
    if (line.startsWith("    -")) span.className = "removed";
    if (line.startsWith("    +")) span.className = "added";
    drawn.append(span);
  }
  return drawn;
}
