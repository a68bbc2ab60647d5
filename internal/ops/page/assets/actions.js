// All that changes something. Each action is a button that asks first, and that a
// watch key does not get.

import { addressable, change, session } from "./api.js";
import { button, byId, el, fill } from "./dom.js";
import { refresh, trouble } from "./live.js";
import { cause, count } from "./words.js";

let newsTimer;
let newsLink;

function tell(news) {
  fill(byId("news"), news);
  newsLink = location.hash;
  clearTimeout(newsTimer);
  newsTimer = setTimeout(() => fill(byId("news")), 8000);
}

// News is about the view in which it was made.
addEventListener("hashchange", () => location.hash !== newsLink && fill(byId("news")));

// ask opens the dialog. run does the deed, and returns the sentence that reports it.
function ask({ question, body, yes, danger, run }) {
  const [dialog, fault] = [document.querySelector("dialog"), el("div")];
  const confirm = button(yes, async () => {
    confirm.disabled = true;
    try {
      tell(await run());
      if (confirm.isConnected) dialog.close();
      refresh();
    } catch (error) {
      fill(fault, trouble(error));
      // The reader may have closed the dialog while waiting.
      if (!dialog.open || !confirm.isConnected) tell(`${yes}: ${fault.textContent}`);
      confirm.disabled = false;
    }
  }, danger ? "danger" : "primary");
  dialog.replaceChildren(el("div",
    el("h2", { id: "question" }, question), body, fault,
    el("div.tools", button("Go back", () => dialog.close()), confirm),
  ));
  dialog.showModal();
}

const action = (label, dialog) => session.may_change && button(label, () => ask(dialog()), "action");

const quoted = (name) => el("bdi", `“${name}”`);

export function holdButton(p) {
  const path = `v1/providers/${encodeURIComponent(p.name)}`;
  if (p.state === "receiving") return false;
  if (p.hold) {
    return action("Resume", () => ({
      question: ["Resume ", quoted(p.name), "?"],
      body: [
        el("p", p.backlog.jobs ? `It starts on its backlog of ${count(p.backlog.jobs, "message")} at once.` : "It takes messages again at once."),
        p.hold.cause && el("p.caution", `The provider itself demanded this wait. ${cause(p.hold.cause)}`),
      ],
      yes: "Resume",
      run: () => change("POST", `${path}/resume`).then(() => `${p.name} is resumed.`),
    }));
  }
  return action("Pause", () => {
    const lengths = { "": "Until it is resumed", "15m": "For 15 minutes", "1h": "For an hour", "8h": "For 8 hours" };
    const length = el("select", Object.entries(lengths).map(([value, label]) => el("option", { value }, label)));
    return {
      question: ["Pause ", quoted(p.name), "?"],
      body: [
        el("p", "Nothing more is sent through it. Messages move to the next provider of their route, or wait and may expire. Receipts and inbound messages still arrive."),
        el("label", "How long", length),
      ],
      yes: "Pause",
      run: () => change("POST", `${path}/pause`, { body: length.value && { for: length.value } }).then(() => `${p.name} is paused.`),
    };
  });
}

export const cancelCampaignButton = ({ name, app, open }) => open > 0 && addressable(name) && action("Cancel campaign", () => ({
  question: ["Cancel the campaign ", quoted(name), app && ` of ${app}`, "?"],
  body: el("p", `It has ${count(open, "open message")}. Those that have not gone to a provider yet will never be sent, scheduled ones included. This cannot be undone.`),
  yes: "Cancel the campaign",
  danger: true,
  run: () => change("POST", `v1/campaigns/${encodeURIComponent(name)}/cancel`, { params: { app } }).then(() => "The campaign is canceled. Its totals follow in a moment."),
}));

export const cancelJobButton = ({ id, app, to }) => addressable(id) && action("Cancel message", () => ({
  question: ["Cancel ", quoted(id), "?"],
  body: el("p", `It will never be sent to ${to}. This cannot be undone.`),
  yes: "Cancel the message",
  danger: true,
  run: () => change("DELETE", `v1/messages/${encodeURIComponent(id)}`, { params: { app } }).then(() => "The message is canceled."),
}));

// replayButton calls done with the app and id of the new job.
export const replayButton = ({ id, app, to, status }, done) => action("Send again", () => ({
  question: ["Send ", quoted(id), " again?"],
  body: [
    el("p", `The same text goes to ${to} as a new message, however old it is. This cannot be undone.`),
    status === "unknown" && el("p.caution", "The first message may have arrived, and this would then be a second SMS."),
  ],
  yes: "Send again",
  run: async () => {
    const replay = await change("POST", "v1/dead-letters/replay", { body: { id, app } });
    done(replay);
    return replay.repeated ? `It was sent again before, as ${replay.id}. Nothing was sent now.` : `Sent again as ${replay.id}.`;
  },
}));

export function optOutButton({ number, listed, provider }, done) {
  const edit = (method, news) => async () => {
    await change(method, `v1/opt-outs/${encodeURIComponent(number)}`);
    done();
    return news;
  };
  if (!listed) {
    return action("Opt out", () => ({
      question: `Put ${number} on the opt-out list?`,
      body: el("p", "Every message to it is then rejected, login codes and those that already wait included."),
      yes: "Opt out",
      danger: true,
      run: edit("PUT", `${number} is on the opt-out list.`),
    }));
  }
  return action("Remove", () => ({
    question: `Take ${number} off the opt-out list?`,
    body: [
      el("p", "It can then get messages again, and the record of when it opted out is gone."),
      provider && el("p.caution", "The subscriber asked to get no more. Go on only if they have changed their mind."),
    ],
    yes: "Remove",
    danger: true,
    run: edit("DELETE", `${number} is off the opt-out list.`),
  }));
}
