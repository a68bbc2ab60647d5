// The overview's totals by provider and by country.

import { get } from "./api.js";
import { button, cardHead, el, empty, fill, table } from "./dom.js";
import { link } from "./links.js";
import { live, refresh } from "./live.js";
import { bar, deliveryRate, rateHint, sum } from "./totals.js";
import { clock, count, country, money, number } from "./words.js";

const periods = { "1h": "Last hour", "1d": "Last day" };
const fewCountries = 6;

export function delivery({ params, signal }) {
  const choice = { last: Object.hasOwn(periods, params.last) ? params.last : "1h", provider: params.provider };
  let allCountries = false;
  const switches = el("div.switch");

  function choose(change) {
    Object.assign(choice, change);
    history.replaceState(history.state, "", link("overview", choice));
    drawSwitches();
    refresh();
  }

  function drawSwitches() {
    fill(switches, Object.entries(periods).map(([last, label]) =>
      el("button", { type: "button", "aria-pressed": String(last === choice.last), onclick: () => choose({ last }) }, label)));
  }

  // A provider's name narrows the countries to its own.
  const providerName = (provider) => (provider
    ? el("button.link", { type: "button", title: "Show its countries", "aria-pressed": String(provider === choice.provider), onclick: () => choose({ provider }) }, provider)
    : "Not routed");

  async function draw() {
    let last, traffic;
    while (last !== choice.last) traffic = await get("v1/traffic", { last: (last = choice.last) });
    const { flows, since } = traffic;
    if (!flows.length) return empty(`No messages in the ${periods[last].toLowerCase()}.`);
    const all = sum(flows);
    const countries = group(flows.filter((f) => !choice.provider || f.provider === choice.provider), "country");
    const hidden = !allCountries && countries.length > fewCountries + 1;
    return [
      el("p.summary", el("strong", count(all.total, "message")), ` since ${clock(since)}, with a delivery rate of `, el("strong", deliveryRate(all)),
        money(all.cost) && [", at a cost of ", el("strong", money(all.cost))], "."),
      el("div.halves",
        el("div", { id: "by-provider" }, table(columns("Provider", providerName), group(flows, "provider"))),
        el("div", { id: "by-country" },
          table(columns(choice.provider ? `Country, via ${choice.provider}` : "Country", country), hidden ? countries.slice(0, fewCountries) : countries),
          el("div.foot",
            hidden && button(`Show all ${countries.length} countries`, () => { allCountries = true; refresh(); }, "link"),
            choice.provider && button("Show all providers", () => choose({ provider: "" }), "link"),
          ),
        ),
      ),
    ];
  }

  drawSwitches();
  return el("section.card", { id: "delivery" }, cardHead("Delivery", switches), live(signal, 5000, draw));
}

// group sums the flows that share a field, and puts the largest first.
function group(flows, field) {
  const groups = Map.groupBy(flows, (flow) => flow[field] ?? "");
  return [...groups].map(([name, list]) => ({ name, ...sum(list) })).sort((a, b) => b.total - a.total);
}

const columns = (label, name) => [
  { label, kind: "lead.clip", cell: (t) => name(t.name) },
  { label: "Messages", kind: "number", cell: (t) => number(t.total) },
  { label: "Open", kind: "number", cell: (t) => number(t.open) },
  { label: "Cost", kind: "number", optional: true, cell: (t) => money(t.cost) },
  { label: "Outcomes", kind: "wide.gauge", cell: bar },
  { label: "Delivered", kind: "state.number.rate", cell: (t) => el("strong", { title: rateHint }, deliveryRate(t)) },
];
