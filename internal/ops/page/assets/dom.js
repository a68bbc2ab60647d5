// Building blocks. Strings become text nodes, so nothing that a producer or a
// provider wrote can become markup.

export const byId = (id) => document.getElementById(id);

// el("td.number", "12") makes an element with classes and children. Empty children
// are left out, so that `condition && child` works.
export function el(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...children.filter(Boolean));
  return node;
}

// fill replaces a node's children unless they are the same, which keeps the
// reader's selection and focus through a refresh.
export function fill(node, children) {
  const same = children.length === node.childNodes.length && children.every((c, i) => c.isEqualNode(node.childNodes[i]));
  if (!same) node.replaceChildren(...children);
}

export function titled(node, title) {
  node.title = title;
  return node;
}

const tones = {
  up: "good", delivered: "good", submitted: "good",
  connecting: "warn", paused: "warn", retrying: "warn", expired: "warn", unknown: "warn", silent: "warn", indexing: "warn", waiting: "warn",
  down: "bad", stopped: "bad", failed: "bad", undelivered: "bad", rejected: "bad",
};

export const badge = (word) => el(tones[word] ? `span.badge.${tones[word]}` : "span.badge", word);

export const number = (n) => n.toLocaleString("en", { maximumFractionDigits: n < 100 ? 1 : 0 });

export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

// clock gives the local time, with the date unless it is today's.
export function clock(time) {
  const at = new Date(time);
  const day = at.toDateString() === new Date().toDateString() ? "" : at.toLocaleDateString("en", { month: "short", day: "numeric" }) + " ";
  return day + at.toLocaleTimeString("en", { hourCycle: "h23" });
}

export function between(from, to) {
  const ms = Math.max(new Date(to) - new Date(from), 0);
  const [s, min, h, d] = [1e3, 6e4, 36e5, 864e5].map((unit) => Math.floor(ms / unit));
  if (d) return `${d} d ${h % 24} h`;
  if (h) return `${h} h ${min % 60} min`;
  if (min) return `${min} min ${s % 60} s`;
  return s ? `${s} s` : `${ms} ms`;
}

// roughly is between in its larger unit alone, which fits a tile.
export const roughly = (from, to) => between(from, to).split(" ", 2).join(" ");

export const cause = (e) => e.reason + (e.code ? ` (${e.code})` : "") + (e.message ? `: ${e.message}` : "");
