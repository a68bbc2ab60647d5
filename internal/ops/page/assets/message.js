// One message, and every step that it took.

import { cancelJobButton, replayButton } from "./actions.js";
import { get } from "./api.js";
import { cardHead, el, empty, heading } from "./dom.js";
import { campaignLink, go, link, numberLink } from "./links.js";
import { live } from "./live.js";
import { tagLink } from "./messages.js";
import { badge, between, cause, clock, count, deadStatuses, moment, money, statuses, tone } from "./words.js";

const cancelable = ["scheduled", "queued", "retrying"];

export function message({ params: { id = "", app }, signal }) {
  let job;
  return live(signal, 2000, async () => {
    try {
      if (!job?.final) job = await get("page/timeline", { id, app });
    } catch (error) {
      if (error.status !== 404) throw error;
      return [heading(el("code", id)), el("section.card", empty("No such message: smsq has not taken it in yet, or has forgotten it."))];
    }
    return [
      heading([el("code", id), badge(job.status)], statuses[job.status],
        cancelable.includes(job.status) && cancelJobButton(job),
        deadStatuses.includes(job.status) && replayButton(job, (replay) => go(link("message", { id: replay.id, app: replay.app }))),
      ),
      el("div.pair",
        el("section.card", cardHead("Timeline"), el("ol", { id: "timeline" }, job.history.map((e) => step(e, job.history[0].at)))),
        el("section.card", cardHead("Details"), el("dl", { id: "facts" }, facts(job))),
      ),
    ];
  });
}

function facts(job) {
  return Object.entries({
    To: numberLink(job.to),
    App: job.app,
    Campaign: campaignLink(job.campaign, job.app),
    Tag: tagLink(job.tag),
    Provider: job.provider,
    "Provider’s id": job.provider_ids && el("code", job.provider_ids.join(" ")),
    Size: job.parts && `${count(job.parts, "part")}, ${job.encoding}`,
    Cost: money(job.cost),
    Metadata: job.metadata && el("pre", JSON.stringify(job.metadata, null, 2)),
  }).map(([label, value]) => value && [el("dt", label), el("dd", value)]);
}

function step(e, start) {
  const details = [
    e.provider && `via ${e.provider}`,
    e.send_at && `due ${clock(e.send_at)}`,
    e.attempt > 1 && `attempt ${e.attempt}`,
    e.retry_at && `next try ${clock(e.retry_at)}`,
    e.possible_duplicate && "may arrive twice",
  ];
  return el(`li.${tone(e.status)}`,
    el("div", el("strong", e.status), el("small", details.filter(Boolean).join(", ")), e.error && el("p", cause(e.error))),
    el("div.when", moment(e.at), el("small", `+${between(start, e.at)}`)),
  );
}
