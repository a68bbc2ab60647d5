// Keeps parts of the page up to date.

import { explain } from "./api.js";
import { el, empty, fill } from "./dom.js";
import { sentence } from "./words.js";

const sleepers = new Set();

// refresh cuts every wait short, so that the effect of an action shows at once.
export function refresh() {
  for (const wake of sleepers) wake();
}

// rest waits for a time, and then until the tab is visible: a hidden one gets no frames.
export function rest(ms) {
  return new Promise((resolve) => {
    const wake = () => {
      sleepers.delete(wake);
      resolve();
    };
    sleepers.add(wake);
    setTimeout(() => requestAnimationFrame(wake), ms);
  });
}

export const trouble = (error) => el("p.trouble", { role: "alert" }, sentence(explain(error)));

// live returns a node that shows what draw returns, afresh every ms until the signal
// aborts. After an error it keeps what it has, and says why that is not current.
export function live(signal, ms, draw) {
  const [fault, content] = [el("div"), el("div", empty("Loading…"))];
  (async () => {
    for (let drawn = false; !signal.aborted; await rest(ms)) {
      try {
        fill(content, await draw());
        fill(fault);
        drawn = true;
      } catch (error) {
        fill(fault, trouble(error));
        if (!drawn) fill(content);
      }
    }
  })();
  return el("div.live", fault, content);
}
