// The log: the messages that were sent, and those that subscribers wrote.

import { session, url } from "./api.js";
import { el, heading } from "./dom.js";
import { appChip, campaignLink, jobLink, link, numberLink } from "./links.js";
import { chosen, filters, pagedList, timeFields } from "./list.js";
import { badge, cause, moment, money, number, reason, statuses } from "./words.js";

export const exportLink = (path, params) => el("a.button.export", { href: url(`${path}.csv`, params), download: true }, "Export CSV");

export const tagLink = (tag) => tag && el("a.quiet", { href: link("messages", { tag }), title: tag }, tag);

export const messageColumns = [
  { label: "Updated", cell: (e) => moment(e.at) },
  { label: "To", kind: "lead", cell: (e) => numberLink(e.to) || "No valid number" },
  { label: "Status", kind: "state", cell: (e) => badge(e.status) },
  { label: "Id", cell: jobLink },
  { label: "Campaign", kind: "clip", optional: true, cell: (e) => campaignLink(e.campaign, e.app) },
  { label: "Tag", kind: "clip", optional: true, cell: (e) => tagLink(e.tag) },
  { label: "Provider", cell: (e) => e.provider },
  { label: "Why", kind: "wide", optional: true, cell: (e) => e.error && el("small", { title: cause(e.error) }, reason(e.error.reason)) },
  { label: "Parts", kind: "number.minor", cell: (e) => e.parts && number(e.parts) },
  { label: "Cost", kind: "number", optional: true, cell: (e) => money(e.cost) },
];

export const messageList = (screen, params, none) =>
  pagedList(screen, { path: "v1/messages", params, key: "messages", noun: "message", none, columns: () => messageColumns });

export function messages(screen) {
  const fields = [
    { name: "to", label: "To", type: "tel", hint: "Any number" },
    { name: "status", label: "Status", options: Object.keys(statuses) },
    { name: "provider", label: "Provider", options: session.providers },
    { name: "app", label: "App", options: session.apps },
    { name: "campaign", label: "Campaign", hint: "Any" },
    { name: "tag", label: "Tag", hint: "Any" },
    ...timeFields,
  ];
  const params = chosen(fields, screen.params);
  return [
    heading("Messages", "The newest first. The log keeps no texts.", exportLink("v1/messages", params)),
    filters("messages", fields, params),
    el("section.card", { id: "messages" }, messageList(screen, params, Object.keys(params).length ? "No message meets these filters." : "No message has been sent yet.")),
  ];
}

const inboundColumns = [
  { label: "Received", cell: (m) => moment(m.at) },
  { label: "From", kind: "lead", cell: (m) => (m.from.startsWith("+") ? numberLink(m.from) : m.from) },
  { label: "Text", kind: "wide.text", cell: (m) => [el("span", { dir: "auto" }, m.text), m.incomplete && badge("incomplete")] },
  { label: "To", cell: (m) => [el("span", m.to), appChip(m.app)] },
  { label: "Provider", cell: (m) => m.provider },
];

export const inboundList = (screen, params, none) =>
  pagedList(screen, { path: "v1/inbound", params, key: "messages", noun: "message", none, columns: () => inboundColumns });

export function inbound(screen) {
  const fields = [{ name: "from", label: "From", hint: "Any number or name" }, ...timeFields];
  const params = chosen(fields, screen.params);
  return [
    heading("Inbound", "What subscribers have written, the newest first.", exportLink("v1/inbound", params)),
    filters("inbound", fields, params),
    el("section.card", { id: "inbound" }, inboundList(screen, params, Object.keys(params).length ? "No message meets these filters." : "Nobody has written yet.")),
  ];
}
