// Reads and draws the totals of some jobs: a campaign's, a provider's or a country's.

import { svg } from "./dom.js";
import { number, percent } from "./words.js";

export function sum(list) {
  const all = { total: 0, open: 0, cost: 0, statuses: {} };
  for (const totals of list) {
    for (const name of ["total", "open", "cost"]) all[name] += Number(totals[name] ?? 0);
    for (const [status, n] of Object.entries(totals.statuses ?? {})) all.statuses[status] = (all.statuses[status] ?? 0) + n;
  }
  return all;
}

const having = (totals, ...statuses) => statuses.reduce((n, status) => n + (totals.statuses?.[status] ?? 0), 0);

export const delivered = (totals) => having(totals, "delivered");

export const notDelivered = (totals) => having(totals, "undelivered", "failed", "rejected", "expired");

// deliveryRate leaves out the jobs that say nothing of a provider: those that are open, that
// smsq rejected, that were canceled, or whose provider sends no receipts.
export const deliveryRate = (totals) =>
  percent(delivered(totals), having(totals, "delivered", "undelivered", "failed", "expired", "unknown"));

export const rateHint = "Delivered, of those that ended delivered, undelivered, failed, expired or unknown";

export const done = (totals) => percent(totals.total - totals.open, totals.total);

// bar shows how the jobs have ended. What it leaves empty is still open.
export function bar(totals) {
  const shares = [
    ["good", delivered(totals), "delivered"],
    ["bad", notDelivered(totals), "not delivered"],
    ["warn", having(totals, "unknown"), "unknown"],
    ["plain", having(totals, "canceled"), "canceled"],
  ];
  // What else has ended was submitted to a provider that sends no receipts.
  shares.splice(1, 0, ["busy", shares.reduce((rest, [, n]) => rest - n, totals.total - totals.open), "sent without a receipt"]);
  const label = [...shares, ["", totals.open, "open"]].filter(([, n]) => n > 0).map(([, n, words]) => `${number(n)} ${words}`).join(", ");
  let x = 0;
  return svg("svg.bar", { role: "img" }, svg("title", label), shares.filter(([, n]) => n > 0).map(([tone, n]) => {
    const width = (100 * n) / totals.total;
    x += width;
    return svg(`rect.${tone}`, { x: `${x - width}%`, width: `${width}%`, height: "100%" });
  }));
}
