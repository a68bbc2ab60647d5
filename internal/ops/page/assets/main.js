import { byId, clock } from "./dom.js";
import { showState } from "./state.js";
import { showNoTimeline, showTimeline } from "./timeline.js";

const interval = 2000;
const patience = 8000;

class Refusal extends Error {
  constructor(status, text) {
    super(status === 401 ? "the token is no longer accepted; reload the page" : text.trim().slice(0, 300));
    this.status = status;
  }
}

async function get(path) {
  // location.origin drops a login that was typed into the URL, which fetch refuses.
  const url = new URL(path, location.origin + location.pathname);
  const response = await fetch(url, { signal: AbortSignal.timeout(patience) });
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response.json();
}

const explain = (error) => (error instanceof Refusal ? error.message : "the server does not answer");

let latest;

async function refreshState() {
  let trouble;
  try {
    latest = await get("page/state");
  } catch (error) {
    trouble = `Connection lost: ${explain(error)}. ${latest ? `This is the state at ${clock(latest.at)}. ` : ""}Trying again.`;
  }
  Object.assign(byId("pulse"), trouble ? { className: "badge bad", textContent: "offline" } : { className: "badge good", textContent: "live" });
  // A screen reader announces the alert whenever it is written.
  if (trouble !== byId("lost").textContent) Object.assign(byId("lost"), { hidden: !trouble, textContent: trouble ?? "" });
  document.querySelector("main").classList.toggle("stale", Boolean(trouble));
  document.title = trouble ? "smsq (offline)" : "smsq";
  if (!trouble) showState(latest);
}

// The id lives in the fragment, so that a timeline has a link.
const chosenId = () => new URLSearchParams(location.hash.slice(1)).get("id");
let endedId;

async function refreshTimeline() {
  const id = chosenId();
  if (!id) byId("timeline").hidden = true;
  if (!id || id === endedId) return;
  try {
    const timeline = await get(`page/timeline?${new URLSearchParams({ id })}`);
    if (id !== chosenId()) return;
    showTimeline(id, timeline);
    if (timeline.final) endedId = id;
  } catch (error) {
    if (id !== chosenId()) return;
    showNoTimeline(id, error.status === 404 ? "No such message: smsq has not taken it in yet, or has forgotten it." : `Cannot look it up: ${explain(error)}.`);
  }
}

byId("lookup").addEventListener("submit", (event) => {
  event.preventDefault();
  location.hash = new URLSearchParams({ id: byId("id").value });
});
addEventListener("hashchange", () => {
  endedId = undefined;
  scrollTo(0, 0);
  refreshTimeline();
});
addEventListener("resize", () => latest && showState(latest));

// A hidden tab asks for nothing: it gets no animation frames.
for (;;) {
  await Promise.all([refreshState(), refreshTimeline()]);
  await new Promise((resolve) => setTimeout(() => requestAnimationFrame(resolve), interval));
}
