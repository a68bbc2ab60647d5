// The answer to the search box: whatever the text may name.

import { get } from "./api.js";
import { campaignColumns } from "./campaigns.js";
import { cardHead, el, empty, heading, table } from "./dom.js";
import { link } from "./links.js";
import { trouble } from "./live.js";
import { exportLink, inboundList, messageColumns, messageList } from "./messages.js";
import { optOutState } from "./optouts.js";
import { sentence } from "./words.js";

export async function search(screen) {
  const { q = "" } = screen.params;
  let found;
  try {
    found = await get("page/find", { q });
  } catch (error) {
    return [heading("Search"), el("section.card", trouble(error))];
  }
  const { number, jobs, campaigns, lacking } = found;
  const wrote = !number && (await hasWritten(q));
  const sole = !wrote && soleAnswer(q, found);
  if (sole) {
    // The search leaves the history, or the back button would lead here and forward again.
    if (!screen.signal.aborted) location.replace(sole);
    return [];
  }
  const card = (id, head, body) => el("section.card", { id }, head, body);
  const to = number?.number;
  return [
    number ? heading(to, "All that smsq has of this number.") : heading(["Results for ", el("bdi", `“${q}”`)]),
    lacking && el("p.alert", `Campaigns were not searched. ${sentence(lacking)}`),
    jobs.length && card("jobs", cardHead("Messages with this id"), table(messageColumns, jobs)),
    campaigns.length && card("campaigns", cardHead("Campaigns"), table(campaignColumns, campaigns)),
    number && [
      optOutState(number),
      card("messages", cardHead("Messages to it", el("a", { href: link("messages", { to }) }, "Filter"), exportLink("v1/messages", { to })),
        messageList(screen, { to }, "No message was sent to this number, as far back as the history reaches.")),
      card("inbound", cardHead("Messages from it"), inboundList(screen, { from: to }, "It has written nothing.")),
    ],
    wrote && card("inbound", cardHead("Messages from it"), inboundList(screen, { from: q }, "It has written nothing.")),
    !number && !wrote && !jobs.length && !campaigns.length && card("nothing", undefined, empty(
      "No message has this id, and no campaign this name. ",
      /^[+(\d][\d\s().-]{4,}$/.test(q) && "It is no valid phone number either; write one with a plus and its country code. ",
      el("a", { href: link("messages", { tag: q }) }, "Look for messages with this tag"), ", or ",
      el("a", { href: link("inbound", { from: q }) }, "for older ones from this sender"), ".",
    )),
  ];
}

// hasWritten reports whether a text is the short code or the name of a recent sender. SMPP allows those 20 characters.
const hasWritten = (q) => q.length <= 20 && get("v1/inbound", { from: q, limit: 1 }).then((page) => page.messages.length > 0, () => false);

// soleAnswer returns the link to the one message or campaign that a text names, if it names nothing else.
function soleAnswer(q, { number, jobs, campaigns }) {
  if (number || jobs.length + campaigns.length !== 1) return undefined;
  if (jobs.length) return link("message", { id: q, app: jobs[0].app });
  return campaigns[0].name === q ? link("campaign", { name: q, app: campaigns[0].app }) : undefined;
}
