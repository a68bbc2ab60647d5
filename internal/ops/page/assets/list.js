// Lists that the server gives out in pages, and the filters above them.

import { get } from "./api.js";
import { button, el, empty, fill, table } from "./dom.js";
import { go, link } from "./links.js";
import { trouble } from "./live.js";
import { clock, count } from "./words.js";

// A page may be short or empty and still have a next. So one round goes on until it has
// a screenful, or until it has searched for so long that the reader should decide.
const screenful = 50;
const roundTime = 10000;

// pagedList returns a node with the items under `key` in the answers from `path`. `columns`
// gets a function that draws the list again, for actions that change an item.
export function pagedList({ signal, memory }, { path, params, key, noun, none, columns, limited = true }) {
  const list = (memory[path] ??= { items: [], next: "", ended: false });
  const node = el("div.list");
  let searching = false;
  let error;

  async function round() {
    const [wanted, deadline] = [list.items.length + screenful, Date.now() + roundTime];
    [searching, error] = [true, undefined];
    try {
      while (!list.ended && list.items.length < wanted && Date.now() < deadline) {
        draw();
        const page = await get(path, { ...params, limit: limited && wanted - list.items.length, cursor: list.next });
        if (signal.aborted) return;
        list.items.push(...page[key]);
        Object.assign(list, { next: page.next, reached: page.reached, ended: !page.next, cut: list.items.length < wanted });
      }
    } catch (failure) {
      error = failure;
    }
    searching = false;
    draw();
  }

  function foot() {
    const [found, back] = [count(list.items.length, noun), list.reached ? ` back to ${clock(list.reached)}` : ""];
    if (searching) return el("span", list.next ? `${found} so far. Searching${back}…` : "Loading…");
    if (error) return [trouble(error), error.status !== 400 && button("Try again", round)];
    if (list.ended) return list.items.length && el("span", `${found}, and that is all.`);
    return [el("span", back ? `${found}, searched${back}.` : `${found} so far.`), button(list.cut ? "Search further back" : "Show more", round)];
  }

  function draw() {
    const nothing = list.ended && empty(none);
    fill(node, el("div", list.items.length ? table(columns(draw), list.items) : nothing), el("div.foot", { role: "status" }, foot()));
  }

  if (list.next || list.ended) draw();
  else round();
  return node;
}

// localInput writes a time as a datetime-local input takes it.
function localInput(time) {
  const at = new Date(time);
  return Number.isNaN(at.getTime()) ? "" : new Date(at - at.getTimezoneOffset() * 6e4).toISOString().slice(0, 16);
}

function control({ name, type = "text", options, hint }, value = "") {
  if (options) {
    // A link may name what the configuration no longer has.
    const all = [...new Set(["", ...options, value])];
    return el("select", { name }, all.map((option) => el("option", { value: option, selected: option === value }, option || "Any")));
  }
  if (type === "datetime-local") {
    // A link may give a time as the API also takes it, such as 2h.
    if (value && !/^\d{4}-.+T/.test(value)) type = "text";
    else value = localInput(value);
  }
  return el("input", { name, type, value, placeholder: hint, autocomplete: "off", autocapitalize: "off", spellcheck: "false" });
}

export const timeFields = [{ name: "since", label: "Since", type: "datetime-local" }, { name: "until", label: "Until", type: "datetime-local" }];

// chosen returns those of a link's parameters that are among the fields.
export const chosen = (fields, params) => Object.fromEntries(fields.filter(({ name }) => params[name]).map(({ name }) => [name, params[name]]));

function lately(form, hours) {
  Object.assign(form.elements.since, { type: "datetime-local", value: localInput(Date.now() - hours * 36e5) });
  if (form.elements.until) form.elements.until.value = "";
  form.requestSubmit();
}

// filters returns a form whose fields become the parameters of a view. A link has its times in
// UTC, so that it means the same to a colleague elsewhere.
export function filters(view, fields, params) {
  const set = Object.keys(chosen(fields, params)).length;
  const shown = fields.filter(({ name, options }) => !options || options.length || params[name]);
  const onsubmit = (event) => {
    event.preventDefault();
    const read = ({ type, value }) => (type === "datetime-local" && value ? new Date(value).toISOString() : value.trim());
    go(link(view, Object.fromEntries(shown.map(({ name }) => [name, read(event.target.elements.namedItem(name))]))));
  };
  return el("details.filters.card", { open: !matchMedia("(max-width: 860px)").matches },
    el("summary", "Filters", set && el("span.chip", `${set} set`)),
    el("form", { onsubmit },
      shown.map((field) => el("label", field.label, control(field, params[field.name]))),
      el("div.tools",
        button("Last hour", (event) => lately(event.target.form, 1), "link"), button("Last day", (event) => lately(event.target.form, 24), "link"),
        set && el("a.button", { href: link(view) }, "Clear"), el("button.primary", "Apply"),
      ),
    ),
  );
}
