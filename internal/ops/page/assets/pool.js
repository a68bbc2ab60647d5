// Follows the pool's state: for the header and the warnings always, and for the overview
// while that is open.

import { explain, get } from "./api.js";
import { byId, el, fill } from "./dom.js";
import { refresh, rest } from "./live.js";
import { clock, sentence } from "./words.js";

const watchers = new Set();
let latest;

// watchPool calls show with each state until the signal aborts.
export function watchPool(signal, show) {
  watchers.add(show);
  signal.addEventListener("abort", () => watchers.delete(show));
  // Its nodes are in the document by then, and have a size.
  queueMicrotask(() => latest && show(latest));
  addEventListener("resize", () => latest && show(latest), { signal });
  refresh();
}

export async function followPool() {
  for (;;) {
    let lost = "";
    try {
      latest = await get("page/state");
    } catch (error) {
      lost = `Connection lost: ${explain(error)}. ${latest ? `This is the state at ${clock(latest.at)}. ` : ""}Trying again.`;
    }
    showConnection(lost);
    if (!lost) {
      fill(byId("warnings"), latest.warnings?.map((text) => el("li", sentence(text))));
      byId("warnings").hidden = !latest.warnings;
      for (const show of watchers) show(latest);
    }
    await rest(watchers.size || lost ? 2000 : 10000);
  }
}

function showConnection(lost) {
  Object.assign(byId("pulse"), lost ? { className: "badge bad", textContent: "offline" } : { className: "badge good", textContent: "live" });
  fill(byId("lost"), lost);
  byId("lost").hidden = !lost;
  document.querySelector("main").classList.toggle("stale", Boolean(lost));
}
