import { drawChart, mean } from "./chart.js";
import { badge, between, byId, cause, clock, count, el, fill, number, roughly, titled } from "./dom.js";

export function showState(state) {
  fill(byId("warnings"), (state.warnings ?? []).map((text) => el("li", text)));
  byId("warnings").hidden = !state.warnings;
  fill(byId("totals"), totals(state));
  drawChart(byId("chart"), state.throughput);
  rows("providers", state.providers.map((p) => provider(p, state)), "No provider is configured.");
  rows("failures", state.failures.map(failure), "No job has failed lately.");
  rows("replicas", state.replicas.map((r) => replica(r, state)), "The pool is forming.");
}

function rows(id, list, whenEmpty) {
  const empty = Object.assign(el("td.empty", whenEmpty), { colSpan: 9 });
  fill(byId(id), list.length ? list : [el("tr", empty)]);
}

function totals(state) {
  const total = (label, value, remark) => el("div", el("dt", label), el("dd", value, el("small", remark)));
  const rate = (series) => number(mean(state.throughput, series));
  const backlogs = [state.intake, ...state.providers.map((p) => p.backlog)];
  const oldest = Math.min(...backlogs.filter((b) => b.oldest).map((b) => Date.parse(b.oldest)));
  // These fill and empty by design, and have warnings of their own.
  const fullest = state.streams.filter((s) => !/_(STATUS|PARTS|DEAD)$/.test(s.name)).reduce((a, b) => (b.fill > a.fill ? b : a));
  return [
    total("Sending", rate("parts"), "parts a second"),
    total("Delivered", rate("delivered"), "jobs a second"),
    total("Ended badly", rate("failed"), "jobs a second"),
    total("Backlog", number(backlogs.reduce((sum, b) => sum + b.jobs, 0)), oldest < Infinity ? `oldest ${between(oldest, state.at)}` : "nothing waits"),
    total("Scheduled", number(state.scheduled), "for later"),
    total("Storage", `${Math.round(fullest.fill * 100)}%`, `of ${fullest.name}`),
    total("Recent events", state.history?.events_since ? roughly(state.history.events_since, state.at) : "–", history(state)),
  ];
}

function history({ history: h, at }) {
  if (h?.hours_left !== undefined) return `history full in ${number(h.hours_left)} h`;
  return h?.log_since ? `history ${roughly(h.log_since, at)}` : "no history yet";
}

function provider(p, state) {
  const priorities = Object.entries(p.priorities).map(([name, n]) => `${name} ${number(n)}`).join(", ");
  return el("tr",
    el("td", el("strong", p.name), el("small", p.type)),
    el("td.prose", badge(p.state), state.waits?.some((w) => w.provider === p.name) && badge("waiting"), el("small", [p.hold && hold(p.hold), p.error].filter(Boolean).join("; "))),
    slots(p.slots),
    titled(el("td.number", number(p.backlog.jobs)), priorities),
    el("td.number", p.backlog.oldest ? between(p.backlog.oldest, state.at) : "–"),
    el("td.number", el("span", number(p.rate)), p.rate_limit && el("small", `of ${number(p.rate_limit)}`)),
    el("td.number", p.balance === undefined ? "–" : number(p.balance)),
  );
}

function hold(h) {
  const end = h.stopped ? "until resumed" : `until ${clock(h.until)}`;
  return h.cause ? `${end}, ${cause(h.cause)}` : `${end}, by an operator`;
}

function slots(list) {
  const dots = list.map((slot, n) => titled(
    el(`span.dot.${slot.up ? "good" : slot.error ? "bad" : "warn"}`),
    `slot ${n}: ${slot.holder ?? "free"}${slot.error ? `, ${slot.error}` : ""}`,
  ));
  const holders = new Set(list.map((slot) => slot.holder ?? "free"));
  return el("td.clip", list.length ? el("span", ...dots) : "–", el("small", el("code", [...holders].join(" "))));
}

function failure(f) {
  const link = Object.assign(el("a", el("code", f.id)), { href: `#${new URLSearchParams({ id: f.id })}` });
  return el("tr",
    el("td", clock(f.at)),
    titled(el("td.clip", link), f.to ? `${f.id} to ${f.to}` : f.id),
    el("td", badge(f.status)),
    el("td", f.provider ?? "–"),
    el("td.prose", el("small", f.error && cause(f.error))),
  );
}

function replica(r, state) {
  const held = state.providers.flatMap((p) => p.slots).filter((slot) => slot.holder === r.id);
  return el("tr",
    titled(el("td.clip", el("code", r.id), r.silent && badge("silent"), r.indexing && badge("indexing"), el("small", r.host)), `${r.host}, ${count(held.length, "slot")}`),
    el("td.number", number(held.length)),
    el("td.number", between(r.started, state.at)),
  );
}
