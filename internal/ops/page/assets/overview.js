import { holdButton } from "./actions.js";
import { latestCampaigns } from "./campaigns.js";
import { drawChart, mean } from "./chart.js";
import { cardHead, el, empty, fill, svg, table, tile } from "./dom.js";
import { jobLink, link } from "./links.js";
import { watchPool } from "./pool.js";
import { delivery } from "./traffic.js";
import { badge, between, cause, clock, moment, number, reason, roughly } from "./words.js";

export function overview(screen) {
  const chart = svg("svg", { id: "chart", role: "img", "aria-label": "Throughput in the last minutes" });
  const tiles = el("dl.tiles", { id: "totals" });
  const [providers, failures, replicas] = ["providers", "failures", "replicas"].map((id) => el("div", { id }, empty("Loading…")));
  const rows = (columns, items, none) => (items.length ? table(columns, items) : empty(none));
  watchPool(screen.signal, (state) => {
    fill(tiles, totals(state));
    fill(providers, rows(providerColumns(state), state.providers, "No provider is configured."));
    fill(failures, rows(failureColumns, state.failures, "No message has failed lately."));
    fill(replicas, rows(replicaColumns(state), state.replicas, "The replicas are starting."));
    requestAnimationFrame(() => drawChart(chart, state.throughput));
  });
  const legend = el("ul.legend", el("li.busy", "Parts sent"), el("li.good", "Delivered"), el("li.bad", "Not delivered"));
  return [
    tiles,
    el("div.pair",
      el("section.card.chart", cardHead(["Throughput", el("small", "a second")], legend), chart),
      el("section.card", cardHead("Latest campaigns", el("a", { href: link("campaigns") }, "All campaigns")), latestCampaigns(screen)),
    ),
    delivery(screen),
    el("section.card", cardHead("Providers"), providers),
    el("div.pair",
      el("section.card.short", cardHead("Recent failures", el("a", { href: link("dead-letters") }, "Dead letters")), failures),
      el("section.card.short", cardHead("Replicas"), replicas),
    ),
  ];
}

function totals(state) {
  const rate = (series) => number(mean(state.throughput, series));
  const backlogs = [state.intake, ...state.providers.map((p) => p.backlog)];
  const oldest = Math.min(...backlogs.filter((b) => b.oldest).map((b) => Date.parse(b.oldest)));
  // These fill and empty by design, and have warnings of their own.
  const fullest = Math.max(0, ...state.streams.filter((s) => !/_(STATUS|PARTS|DEAD)$/.test(s.name)).map((s) => s.fill));
  return [
    tile("Sending", rate("parts"), "parts a second"),
    tile("Delivered", rate("delivered"), "messages a second"),
    tile("Not delivered", rate("failed"), "messages a second"),
    tile("Backlog", number(backlogs.reduce((all, b) => all + b.jobs, 0)), oldest < Infinity ? `oldest ${between(oldest, state.at)}` : "nothing waits"),
    tile("Scheduled", number(state.scheduled), "for later"),
    tile("Storage used", `${Math.round(fullest * 100)}%`, reach(state)),
  ];
}

function reach({ history, at }) {
  if (history?.hours_left < 48) return `full in ${number(history.hours_left)} h`;
  return history?.log_since ? `${roughly(history.log_since, at)} of history` : "no history yet";
}

const providerColumns = (state) => [
  { label: "Provider", kind: "lead", cell: (p) => [el("a", { href: link("messages", { provider: p.name }) }, el("strong", p.name)), p.type !== p.name && el("small", p.type)] },
  { label: "State", kind: "state", cell: (p) => [badge(p.state), state.waits?.some((w) => w.provider === p.name) && badge("waiting")] },
  { label: "Why", kind: "wide.prose", optional: true, cell: (p) => (p.hold || p.error) && el("small", [p.hold && hold(p.hold), p.error].filter(Boolean).join("; ")) },
  { label: "Connections", cell: (p) => p.slots.map(slot) },
  { label: "Backlog", kind: "number", cell: backlog },
  { label: "Oldest", kind: "number", cell: (p) => p.backlog.oldest && between(p.backlog.oldest, state.at) },
  { label: "Parts a second", kind: "number", cell: (p) => [el("span", number(p.rate)), p.rate_limit && el("small", `of ${number(p.rate_limit)}`)] },
  { label: "Balance", kind: "number", optional: true, cell: (p) => p.balance !== undefined && number(p.balance) },
  { label: "", kind: "act", optional: true, cell: holdButton },
];

function backlog(p) {
  const title = Object.entries(p.priorities).map(([name, n]) => `${name} ${number(n)}`).join(", ");
  return el("span", { title }, number(p.backlog.jobs));
}

function hold(h) {
  const end = h.stopped ? "Until resumed" : `Until ${clock(h.until)}`;
  return h.cause ? `${end}. ${cause(h.cause)}` : `${end}, by an operator`;
}

function slot({ up, error, holder }) {
  const title = `${up ? "Connected" : error || "Connecting"}${holder ? `, on replica ${holder}` : ""}`;
  return el(`span.dot.${up ? "good" : error ? "bad" : "warn"}`, { title, role: "img" });
}

const failureColumns = [
  { label: "Time", cell: (f) => moment(f.at) },
  { label: "Message", kind: "lead", cell: jobLink },
  { label: "Status", kind: "state", cell: (f) => badge(f.status) },
  { label: "Provider", cell: (f) => f.provider },
  { label: "Why", kind: "wide", cell: (f) => f.error && el("small", { title: cause(f.error) }, reason(f.error.reason)) },
];

const replicaColumns = (state) => [
  { label: "Replica", kind: "lead.prose", cell: (r) => [el("code", r.id), el("small", r.host), r.silent && badge("silent"), r.indexing && badge("indexing")] },
  { label: "Connections", kind: "number", cell: (r) => number(state.providers.flatMap((p) => p.slots).filter((s) => s.holder === r.id).length) },
  { label: "Up for", kind: "number", cell: (r) => between(r.started, state.at) },
];
