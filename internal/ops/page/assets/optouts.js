import { optOutButton } from "./actions.js";
import { addressable, get, session } from "./api.js";
import { el, heading } from "./dom.js";
import { go, link, numberLink } from "./links.js";
import { pagedList } from "./list.js";
import { trouble } from "./live.js";
import { badge, clock, moment } from "./words.js";

const source = (entry) => (entry.provider ? `the subscriber, via ${entry.provider}` : "an operator");

const reload = () => go(location.hash);

// optOutState says whether a number is on the list, beside the button that changes that.
export const optOutState = (entry) => el("section.card.verdict", { id: "opt-out" },
  entry.listed
    ? el("p", badge("opted out"), ` ${entry.number} gets no messages. It was listed at ${clock(entry.at)} by ${source(entry)}.`)
    : el("p", `${entry.number} is not on the opt-out list.`),
  optOutButton(entry, reload),
);

export async function optOuts(screen) {
  const { number = "" } = screen.params;
  const input = el("input", { name: "number", type: "tel", value: number, placeholder: "+1 202 555 0123", autocomplete: "off", required: true });
  const onsubmit = (event) => {
    event.preventDefault();
    go(link("opt-outs", { number: input.value.trim() }));
  };
  const verdict = number && addressable(number)
    && await get(`v1/opt-outs/${encodeURIComponent(number)}`).then(optOutState, (error) => el("section.card", trouble(error)));
  return [
    heading("Opt-outs", "Numbers that get no messages, through any provider. The oldest entry comes first."),
    el("div.filters.card", el("form", { onsubmit },
      el("label", session.may_change ? "Number to add, remove or check" : "Number to check", input),
      el("div.tools", el("button.primary", "Look up")),
    )),
    verdict,
    el("section.card", { id: "opt-outs" },
      pagedList(screen, { path: "v1/opt-outs", key: "opt_outs", noun: "number", none: "Nobody has opted out.", limited: false, columns: () => columns })),
  ];
}

const columns = [
  { label: "Number", kind: "lead", cell: (entry) => numberLink(entry.number) },
  { label: "Listed", cell: (entry) => moment(entry.at) },
  { label: "By", cell: source },
  { label: "", kind: "act.state", optional: true, cell: (entry) => optOutButton({ ...entry, listed: true }, reload) },
];
