// A view and its parameters are all in the fragment, as in #messages?status=failed. So
// each has a link, the back button works, and a link shows no number to a proxy.

import { query } from "./api.js";
import { el } from "./dom.js";

export const link = (view, params = {}) => `#${view}${query(params)}`;

export function here() {
  const fragment = location.hash.slice(1);
  // The first release linked to a message like this.
  const [, view, rest] = fragment.startsWith("id=") ? [, "message", fragment] : fragment.match(/^([^?]*)\??(.*)$/s);
  return { view: view || "overview", params: Object.fromEntries([...new URLSearchParams(rest)].filter(([, value]) => value)) };
}

// go opens a link, and loads its view again if it is open already.
export function go(href) {
  if (location.hash !== href) return location.assign(href);
  history.replaceState(null, "");
  dispatchEvent(new HashChangeEvent("hashchange"));
}

export const appChip = (app) => app && el("span.chip", { title: "App" }, app);

// A long id is cut in the middle, since those of one campaign differ at their ends.
export function jobLink({ id, app }) {
  const letters = [...id];
  const parts = [el("span.cut", letters.slice(0, -8).join("")), letters.slice(-8).join("")];
  return [el("a", { href: link("message", { id, app }), title: id }, el("code", parts)), appChip(app)];
}

export const numberLink = (number) => number && el("a.phone", { href: link("search", { q: number }) }, number);

export const campaignLink = (name, app) => name && el("a", { href: link("campaign", { name, app }), title: name }, name);
