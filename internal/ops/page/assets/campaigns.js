import { cancelCampaignButton } from "./actions.js";
import { addressable, get } from "./api.js";
import { button, cardHead, el, empty, heading, table, tile } from "./dom.js";
import { appChip, campaignLink, link } from "./links.js";
import { live, refresh } from "./live.js";
import { exportLink, messageColumns } from "./messages.js";
import { bar, delivered, deliveryRate, done, notDelivered, rateHint } from "./totals.js";
import { badge, clock, moment, money, number, percent, reason, statuses } from "./words.js";

const screenful = 50;
const none = "No campaign yet. A file that is sent becomes one, and so do messages that share a campaign’s name.";

const named = (c) => [campaignLink(c.name, c.app), appChip(c.app), c.canceled_at && badge("canceled")];

export const campaignColumns = [
  { label: "Campaign", kind: "lead.clip", cell: named },
  { label: "Progress", kind: "wide.gauge", cell: bar },
  { label: "Done", kind: "state.number.rate", cell: (c) => el("strong", done(c)) },
  { label: "Messages", kind: "number", cell: (c) => number(c.total) },
  { label: "Open", kind: "number", cell: (c) => number(c.open) },
  { label: "Delivered", kind: "number", cell: (c) => el("span", { title: rateHint }, deliveryRate(c)) },
  { label: "Cost", kind: "number", optional: true, cell: (c) => money(c.cost) },
  { label: "Updated", kind: "number", cell: (c) => moment(c.updated) },
];

// latest reads the first n campaigns, which may take several pages.
async function latest(n) {
  const list = [];
  let cursor;
  do {
    const page = await get("v1/campaigns", { limit: Math.min(n - list.length, 1000), cursor });
    list.push(...page.campaigns);
    cursor = page.next;
  } while (cursor && list.length < n);
  return { list, more: Boolean(cursor) };
}

// The server has the latest event first, and campaigns that run side by side would swap places all the time.
const steady = (list) => list.toSorted((a, b) =>
  Boolean(b.open) - Boolean(a.open) || (a.open ? a.name.localeCompare(b.name) || (a.app ?? "").localeCompare(b.app ?? "") : 0));

export const latestCampaigns = ({ signal }) => live(signal, 2000, async () => {
  const { list } = await latest(4);
  return list.length ? el("ul.progress", steady(list).map((c) => el("li",
    el("span.clip", named(c)), el("small", `${number(c.total - c.open)} of ${number(c.total)}`), bar(c),
  ))) : empty(none);
});

export function campaigns({ signal }) {
  let shown = screenful;
  const showMore = () => {
    shown += screenful;
    refresh();
  };
  const legend = el("ul.legend", el("li.good", "Delivered"), el("li.busy", "Sent without a receipt"), el("li.bad", "Not delivered"), el("li.warn", "Unknown"), el("li.plain", "Canceled"));
  return [
    heading("Campaigns", "The most recently active, with those that still run first.", legend),
    el("section.card", { id: "campaigns" }, live(signal, 2000, async () => {
      const { list, more } = await latest(shown);
      return list.length ? [table(campaignColumns, steady(list)), el("div.foot", more && button("Show more", showMore))] : empty(none);
    })),
  ];
}

async function totalsOf(name, app) {
  if (addressable(name)) return get(`v1/campaigns/${encodeURIComponent(name)}`, { app });
  const { campaigns: found } = await get("page/find", { q: name });
  return found.find((c) => c.name === name && c.app === app);
}

export function campaign({ params: { name, app }, signal }) {
  if (!name) return empty("This link names no campaign.");
  const params = { campaign: name, app };
  const totals = live(signal, 2000, async () => {
    const c = await totalsOf(name, app).catch((error) => (error.status === 404 ? undefined : Promise.reject(error)));
    // Without an app, the server answers for the only one that has such a campaign.
    if (c && c.app !== app && !signal.aborted) location.replace(link("campaign", { name, app: c.app }));
    if (!c) return [heading(name), el("section.card", empty("No such campaign: none of its messages has been taken in yet, or smsq has forgotten them."))];
    return [
      heading([el("bdi", name), appChip(app)], standing(c), exportLink("v1/messages", params), cancelCampaignButton(c)),
      el("dl.tiles", { id: "totals" },
        tile("Messages", number(c.total), `${number(c.parts)} parts`),
        tile("Done", done(c), `${number(c.open)} open`),
        tile("Delivered", number(delivered(c)), `a rate of ${deliveryRate(c)}`),
        tile("Not delivered", number(notDelivered(c)), `${percent(notDelivered(c), c.total)} of all`),
        money(c.cost) && tile("Cost", money(c.cost), "so far"),
      ),
      el("section.card", { id: "outcomes" }, cardHead("Progress"), el("div.summary", bar(c)), breakdown(c, params),
        el("div.foot", "The totals cover only the messages within smsq’s retention; older ones drop out.")),
    ];
  });
  const newest = live(signal, 5000, async () => {
    const page = await get("v1/messages", { ...params, limit: 10 });
    // Without an app, the log has every app's campaign of this name.
    const messages = page.messages.filter((e) => e.app === app);
    return messages.length ? table(messageColumns.filter((column) => column.label !== "Campaign"), messages) : empty("None to show yet.");
  });
  return [totals, el("section.card", { id: "messages" }, cardHead("Newest messages", el("a", { href: link("messages", params) }, "All its messages")), newest)];
}

function standing(c) {
  if (c.canceled_at) return `Canceled at ${clock(c.canceled_at)}.${c.open ? " What a provider has already, or was sent to smsq later, goes on." : ""}`;
  return `${c.open ? "Running" : "Finished"}, last active at ${clock(c.updated)}.`;
}

function breakdown(c, params) {
  const counts = (label, name, entries) => table([
    { label, kind: "lead", cell: ([key]) => name(key) },
    { label: "Messages", kind: "state.number", cell: ([, n]) => [el("span", number(n)), el("small.share", percent(n, c.total))] },
  ], entries.filter(([, n]) => n > 0));
  const reasons = Object.entries(c.reasons ?? {}).sort(([, a], [, b]) => b - a);
  return el("div.halves",
    el("div", counts("Status", (status) => el("a", { href: link("messages", { ...params, status }) }, badge(status)), Object.keys(statuses).map((s) => [s, c.statuses[s]]))),
    reasons.length && el("div", counts("Reason", reason, reasons)),
  );
}
