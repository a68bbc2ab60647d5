import { badge, between, byId, cause, clock, count, el, fill } from "./dom.js";

export function showTimeline(id, timeline) {
  const facts = [
    timeline.to && `to ${timeline.to}`,
    timeline.parts && `${count(timeline.parts, "part")} of ${timeline.encoding}`,
    timeline.tag && `tag ${timeline.tag}`,
  ];
  const start = timeline.history[0].at;
  const events = timeline.history.map((e) => el("tr",
    el("td", clock(e.at)),
    el("td.number", el("small", `+${between(start, e.at)}`)),
    el("td", badge(e.status)),
    el("td.prose", details(e)),
  ));
  show(id, el("p.facts", facts.filter(Boolean).join(" · ")), el("table", el("tbody", ...events)));
}

export function showNoTimeline(id, why) {
  show(id, el("p.empty", why));
}

function show(id, ...body) {
  fill(byId("timeline-title"), [el("span", "Message"), el("code", id)]);
  fill(byId("timeline-body"), body);
  byId("timeline").hidden = false;
}

function details(e) {
  return [
    e.provider && `via ${e.provider}`,
    e.send_at && `due ${clock(e.send_at)}`,
    e.attempt > 1 && `attempt ${e.attempt}`,
    e.status === "submitted" && e.provider_ids && `accepted as ${e.provider_ids.join(" ")}`,
    e.error && cause(e.error),
    e.retry_at && `next try ${clock(e.retry_at)}`,
    e.possible_duplicate && "possible duplicate",
  ].filter(Boolean).join(", ");
}
