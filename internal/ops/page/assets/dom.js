// Building blocks. Strings become text nodes, so nothing that a producer, a provider or
// a subscriber wrote can become markup.

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter(Boolean);

function build(node, classes, children) {
  if (classes.length) node.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else if (value !== undefined && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

// el("a.quiet", { href }, "text") makes an element with classes, attributes and children.
// Empty children are left out, so that `condition && child` works.
export function el(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  return build(document.createElement(tag), classes, children);
}

// svg is el for drawings.
export function svg(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, children);
}

// fill gives a node these children by changing only what differs, which keeps the
// reader's focus, selection and half-made click through a refresh.
export function fill(node, ...children) {
  const wanted = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  const had = [...node.childNodes];
  wanted.forEach((next, i) => {
    if (!had[i]) node.append(next);
    else if (had[i].nodeName !== next.nodeName) had[i].replaceWith(next);
    else patch(had[i], next);
  });
  for (const extra of had.slice(wanted.length)) extra.remove();
}

function patch(node, next) {
  if (node instanceof Text) {
    if (node.data !== next.data) node.data = next.data;
    return;
  }
  for (const name of node.getAttributeNames()) if (!next.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of next.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  node.onclick = next.onclick;
  fill(node, ...next.childNodes);
}

export const button = (label, onclick, kind) => el(kind ? `button.${kind}` : "button", { type: "button", onclick }, label);

export const heading = (title, remark, ...tools) =>
  el("div.heading", el("div", el("h1", title), remark && el("p", remark)), el("div.tools", tools));

export const cardHead = (title, ...tools) => el("div.head", el("h2", title), el("div.tools", tools));

export const empty = (...words) => el("p.empty", words);

export const tile = (label, value, remark) => el("div", el("dt", label), el("dd", value, el("small", remark)));

// table draws items. A column has a label and a cell, which is a function of the item. An
// optional one is left out while all its cells are empty. Its kind is its cells' class: on a
// phone, "lead" and "state" make an item's first line, and "wide" gets a line of its own.
export function table(columns, items) {
  const rows = items.map((item) => columns.map((column) => present([column.cell(item)])));
  const shown = (_, i) => !columns[i].optional || rows.some((row) => row[i].length);
  const cell = (tag, { kind }) => (kind ? `${tag}.${kind}` : tag);
  return el("table",
    el("thead", el("tr", columns.map((column) => el(cell("th", column), column.label)).filter(shown))),
    el("tbody", rows.map((row) => el("tr",
      columns.map((column, i) => el(cell("td", column), { "data-label": column.label }, row[i])).filter(shown)))),
  );
}
