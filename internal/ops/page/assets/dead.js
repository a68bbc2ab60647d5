import { replayButton } from "./actions.js";
import { session } from "./api.js";
import { el, heading } from "./dom.js";
import { jobLink, link, numberLink } from "./links.js";
import { chosen, filters, pagedList, timeFields } from "./list.js";
import { badge, cause, deadStatuses, moment } from "./words.js";

export function deadLetters(screen) {
  const fields = [
    { name: "status", label: "Status", options: deadStatuses },
    { name: "reason", label: "Reason", options: session.reasons },
    { name: "provider", label: "Provider", options: session.providers },
    { name: "app", label: "App", options: session.apps },
    timeFields[0],
  ];
  const params = chosen(fields, screen.params);
  const none = Object.keys(params).length ? "No dead letter meets these filters." : "There are no dead letters.";
  return [
    heading("Dead letters", "Messages that ended failed, expired or unknown. smsq keeps their texts, so they can be sent again."),
    filters("dead-letters", fields, params),
    el("section.card", { id: "dead" }, pagedList(screen, { path: "v1/dead-letters", params, key: "dead_letters", noun: "dead letter", none, columns })),
  ];
}

const columns = (redraw) => [
  { label: "Ended", cell: (l) => moment(l.at) },
  { label: "To", kind: "lead", cell: (l) => numberLink(l.to) },
  { label: "Status", kind: "state", cell: (l) => badge(l.status) },
  { label: "Id", cell: jobLink },
  { label: "Provider", cell: (l) => l.provider },
  { label: "Why", kind: "wide.prose", cell: (l) => l.error && el("small", cause(l.error)) },
  { label: "", kind: "act", optional: true, cell: (l) => replay(l, redraw) },
];

function replay(letter, redraw) {
  if (letter.replay_status || letter.replayed) {
    const href = link("message", { id: letter.replay_id, app: letter.app });
    return [el("a", { href }, "Sent again"), letter.replay_status && badge(letter.replay_status)];
  }
  return replayButton(letter, () => {
    letter.replayed = true;
    redraw();
  });
}
