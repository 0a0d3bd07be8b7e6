// Building blocks of the page. Strings only ever become text nodes, so a trace or policy name
// cannot inject markup.

/** @typedef {Node | string | null | false} Child  null and false are left out. */

/**
 * @param {string} tag
 * @param {Record<string, string>} attributes
 * @param {...Child} children
 * @returns {HTMLElement}
 */
function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

/** @param {string} text */
function note(text) {
  return element("p", { class: "note" }, text);
}

/**
 * @param {string} id
 * @param {string} title
 * @param {string} howToRead
 * @param {...Child} content
 */
function section(id, title, howToRead, ...content) {
  const header = element("header", {}, element("h2", {}, title), note(howToRead));
  return element("section", { id }, header, ...content);
}

/** @param {...Child} children @returns {HTMLElement} Two to a row, where there is room. */
function figureGrid(...children) {
  return element("div", { class: "figures" }, ...children);
}

/**
 * A menu above the view it selects. Only that view exists, so hundreds of traces stay cheap.
 * @param {string} label
 * @param {string[]} names
 * @param {(index: number) => Child[]} build
 * @param {number} chosen The index to begin with.
 * @returns {HTMLElement[]} The menu, if there is a choice, and the view.
 */
function picker(label, names, build, chosen = 0) {
  const view = element("div", {}, ...build(chosen));
  if (names.length < 2) return [view];
  const select = element("select", {}, ...names.map((name) => element("option", {}, name)));
  select.selectedIndex = chosen;
  select.addEventListener("change", () => {
    destroyCharts(view);
    view.replaceChildren(...build(select.selectedIndex).filter(Boolean));
    drawCharts(view);
  });
  return [element("label", { class: "picker" }, label, select), view];
}
