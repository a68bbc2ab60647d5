import { get, session } from "./api.js";
import { campaign, campaigns } from "./campaigns.js";
import { deadLetters } from "./dead.js";
import { byId, el, empty } from "./dom.js";
import { go, here, link } from "./links.js";
import { rest } from "./live.js";
import { message } from "./message.js";
import { inbound, messages } from "./messages.js";
import { optOuts } from "./optouts.js";
import { overview } from "./overview.js";
import { followPool } from "./pool.js";
import { search } from "./search.js";

// A view is a function that returns its nodes, or a promise of them. It gets the parameters of
// its link, a signal that aborts when the reader leaves, and a memory that the back button restores.
const views = new Map(Object.entries({
  overview: { title: "Overview", draw: overview },
  search: { title: "Search", draw: search },
  messages: { title: "Messages", draw: messages },
  message: { title: "Message", draw: message, tab: "messages" },
  campaigns: { title: "Campaigns", draw: campaigns },
  campaign: { title: "Campaign", draw: campaign, tab: "campaigns" },
  inbound: { title: "Inbound", draw: inbound },
  "dead-letters": { title: "Dead letters", draw: deadLetters },
  "opt-outs": { title: "Opt-outs", draw: optOuts },
}));
const nowhere = { title: "Not found", draw: () => el("section.card", empty("This link leads to no part of the page.")) };

const remembered = 10;
const memories = new Map();

// recall returns the memory of this entry in the browser's history.
function recall() {
  const key = history.state ?? Math.random();
  history.replaceState(key, "");
  if (!memories.has(key)) memories.set(key, { scroll: 0 });
  if (memories.size > remembered) memories.delete(memories.keys().next().value);
  return memories.get(key) ?? {};
}

let leaving;

async function open() {
  leaving?.abort();
  const { signal } = (leaving = new AbortController());
  const { view, params } = here();
  const { title, draw, tab = view } = views.get(view) ?? nowhere;
  document.title = `smsq · ${title}`;
  for (const a of document.querySelectorAll("nav a")) a.ariaCurrent = a.hash === link(tab) ? "page" : null;
  byId("q").value = view === "search" ? (params.q ?? "") : "";
  document.querySelector("dialog").close();

  const [main, memory] = [document.querySelector("main"), recall()];
  main.replaceChildren(empty("Loading…"));
  const nodes = await draw({ params, signal, memory });
  if (signal.aborted) return;
  main.replaceChildren(el("div.view", { "data-view": view }, nodes));
  scrollTo(0, memory.scroll);
  addEventListener("scroll", () => (memory.scroll = scrollY), { signal });
}

byId("search").addEventListener("submit", (event) => {
  event.preventDefault();
  if (byId("q").value.trim()) go(link("search", { q: byId("q").value.trim() }));
});
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.closest("input, select, dialog")) return;
  event.preventDefault();
  byId("q").select();
});

history.scrollRestoration = "manual";
followPool();
// followPool tells the reader if the server is away.
while (!(await get("page/session").then((s) => Object.assign(session, s), () => false))) await rest(2000);
byId("watching").hidden = session.may_change;
addEventListener("hashchange", open);
open();
