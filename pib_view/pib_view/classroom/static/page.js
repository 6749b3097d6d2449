// The page of pupils and teacher alike. What people have typed is only ever set as text.

import { Pad, shrunk } from "./pad.js";
import { TEXTS } from "./texts.js";

const POLL_PERIOD = 1000; // ms
const ANSWER_TIMEOUT = 12000; // ms
const UPLOAD_TIMEOUT = 120000; // ms
const NOTICE_TIME = 8000; // ms
const BUSY = ["working", "drawing", "paused", "board"];

const $ = (id) => document.getElementById(id);
const pad = new Pad($("canvas"));
const device = kept("device") || kept("device", crypto.getRandomValues(new Uint32Array(4)).join("-"));
let language = kept("language") || (navigator.language.startsWith("de") ? "de" : "en");
let state = null;
let step = "choose"; // or "pad" or "type"; a draft is shown in its place
let isSending = false;
let changes = 0; // counts our requests, so that an older state cannot undo what they did
let painted = ""; // the state as text, so that an unchanged one costs a phone nothing
let noticeTimer;

function kept(key, value) {
  try {
    if (value) localStorage.setItem(key, value);
    return localStorage.getItem(key);
  } catch {
    return value; // Storage is switched off.
  }
}

function text(key, value = "") {
  return (TEXTS[key] || TEXTS.failed)[Number(language === "de")].replace("{}", () => value);
}

function clock(seconds) {
  return seconds < 58 ? `${5 * Math.ceil(seconds / 5)}\u00a0s` : `${Math.round(seconds / 60)}\u00a0min`;
}

function notify(words, tone = "bad") {
  show($("notice"), words).className = tone;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => show($("notice"), ""), NOTICE_TIME);
}

function show(element, words) {
  if (element.textContent !== words) element.textContent = words;
  element.hidden = !words;
  return element;
}

function address(path) {
  return `${path}${path.includes("?") ? "&" : "?"}device=${device}`;
}

function showPicture(image, id, version = "") {
  const source = address(`previews/${id}?${version}`);
  image.hidden = !id;
  if (id && image.getAttribute("src") !== source) image.src = source;
}

// Returns the answer, which has an `error` if the request has failed.
async function ask(method, path, body, timeout = ANSWER_TIMEOUT) {
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), timeout);
  try {
    const response = await fetch(address(path), { method, body, signal: patience.signal });
    const error = { 403: "old_link", 413: "too_large" }[response.status];
    return error ? { error } : await response.json();
  } catch {
    return { error: "offline" };
  } finally {
    clearTimeout(timer);
  }
}

async function act(...request) {
  show($("notice"), "");
  const answer = await ask(...request);
  changes += 1;
  if (answer.error) notify(`${text(answer.error)} ${answer.detail || ""}`);
  await refresh();
  return !answer.error;
}

async function refresh() {
  const before = changes;
  const answer = await ask("GET", "state");
  if (before !== changes) return;
  if (answer.error) {
    show($("status"), text(answer.error));
    $("robot").className = "card bad";
    painted = "";
    return;
  }
  const news = JSON.stringify([answer, isSending]);
  if (news === painted) return;
  painted = news;
  const wasWaiting = state?.draft && !state.draft.seconds && !state.draft.error;
  state = answer;
  if (wasWaiting && !state.draft && !isSending) notify(text("gone"));
  if (state.draft?.error && !isSending) {
    notify(text(state.draft.error));
    ask("DELETE", "draft");
  }
  render();
}

function render() {
  document.documentElement.lang = language;
  for (const element of document.querySelectorAll("[data-text]")) {
    const words = text(element.dataset.text);
    if (element.textContent !== words) element.textContent = words;
  }
  if (!state) return;
  document.body.className = state.is_teacher ? "is-teacher" : "";
  Object.assign($("invite"), { hidden: !state.is_teacher, href: state.invitation });
  renderRobot();
  renderDraft();
  renderQueue();
}

function renderRobot() {
  const { robot, entries, needs_paper: needsPaper } = state;
  const isBusy = BUSY.includes(robot.state);
  const isReady = robot.state === "ready";
  const begun = entries.find((entry) => entry.id === state.begun);
  let status = text(robot.state);
  if (robot.state === "drawing") {
    status = begun ? text("drawing_for", `\u2068${begun.name}\u2069`) : status;
    status += ` \u00b7 ${text("left", clock(robot.seconds_left))}`;
  }
  let advice = "";
  if (robot.state === "board") advice = text("board_hint");
  else if (robot.state === "stopped" && !state.is_teacher) advice = text("stopped_hint");
  else if (robot.can_continue && begun) advice = text("unfinished", begun.name);
  else if (isReady && needsPaper && entries.length) advice = text("paper");
  const isBad = ["absent", "stopped"].includes(robot.state);
  $("robot").className = `card ${isBad ? "bad" : advice ? "warning" : ""}`;
  show($("status"), status);
  show($("advice"), advice);
  show($("failure"), isReady ? state.failure : "");
  Object.assign($("progress"), { hidden: !isBusy, value: robot.share });

  const next = isReady ? entries[0] : undefined;
  const controls = {
    release: robot.state === "stopped",
    continue: isReady && robot.can_continue,
    pause: robot.state === "drawing",
    resume: ["paused", "board"].includes(robot.state),
    cancel: isBusy,
  };
  for (const [id, isShown] of Object.entries(controls)) $(id).hidden = !isShown;
  $("controls").hidden = !(state.is_teacher && (next || Object.values(controls).includes(true)));
  if (!state.is_teacher) return;
  showPicture($("next"), (isBusy || controls.continue ? begun : next)?.id);
  show($("start"), next ? text(needsPaper ? "start_fresh" : "start", next.name) : "");
  $("start").className = controls.continue ? "" : "main";
  $("start").onclick = () => act("POST", `entries/${next.id}/start?paper=${needsPaper ? "fresh" : ""}`);
}

function renderDraft() {
  const draft = state.draft?.error ? null : state.draft;
  const isSeen = draft?.seconds || draft?.has_first_look;
  const shown = isSending ? "waiting" : !draft ? step : isSeen ? "draft" : "waiting";
  for (const id of ["choose", "pad", "type", "waiting", "draft"]) $(id).hidden = id !== shown;
  if (shown !== "draft") return;
  show($("takes"), draft.seconds ? text("takes", clock(draft.seconds)) : text("first_look"));
  showPicture($("preview"), draft.id, draft.seconds ? "" : "first");
  $("join").disabled = !draft.seconds;
  $("partial").hidden = !draft.is_partial;
}

// Rows are kept and moved, so that none is swapped under a finger and no picture loads twice.
function renderQueue() {
  const { entries, is_teacher: isTeacher } = state;
  const list = $("entries");
  const total = entries.reduce((sum, entry) => sum + entry.seconds, 0);
  const count = `${entries.length} (${clock(total)})`;
  show($("count"), entries.length ? text("count", count) : text("empty"));
  $("clear").hidden = !(isTeacher && entries.length);
  for (const row of [...list.children]) {
    if (!entries.some((entry) => entry.id === row.dataset.id)) row.remove();
  }
  entries.forEach((entry, place) => {
    let row = [...list.children].find((each) => each.dataset.id === entry.id);
    row ||= $("entry").content.firstElementChild.cloneNode(true);
    if (list.children[place] !== row) list.insertBefore(row, list.children[place] || null);
    row.dataset.id = entry.id;
    row.className = entry.is_own ? "own" : "";
    show(row.querySelector("bdi"), entry.name);
    show(row.querySelector("small"), clock(entry.seconds));
    showPicture(row.querySelector("img"), isTeacher || entry.is_own ? entry.id : "");
    const path = `entries/${entry.id}`;
    const mayRemove = isTeacher || (entry.is_own && entry.id !== state.begun);
    const deeds = {
      first: isTeacher && (() => act("POST", `${path}/move?to=0`)),
      later: isTeacher && (() => act("POST", `${path}/move?to=${place + 1}`)),
      remove: mayRemove && (() => confirm(text("remove_sure", entry.name)) && act("DELETE", path)),
    };
    for (const button of row.querySelectorAll("button")) {
      const deed = deeds[button.dataset.do];
      Object.assign(button, { hidden: !deed, onclick: deed || null, title: text(button.dataset.do) });
      button.setAttribute("aria-label", button.title);
    }
  });
}

async function send(source, kind = "file") {
  isSending = true;
  render();
  const body = await source;
  if (body.size > state?.max_bytes) notify(text("too_large"));
  else await act("PUT", `draft?kind=${kind}`, body, UPLOAD_TIMEOUT);
  isSending = false;
  render();
}

function go(to) {
  step = to;
  render();
  if (to === "type") $("text").focus();
}

for (const input of [$("photo"), $("file")]) {
  input.onchange = async () => {
    if (input.files.length) await send(shrunk(input.files[0]));
    input.value = "";
  };
}
for (const id of ["release", "continue", "resume", "pause", "cancel"]) {
  $(id).onclick = () => act("POST", id);
}
for (const button of document.querySelectorAll(".back")) button.onclick = () => go("choose");
$("stop").onclick = async () => (await act("POST", "stop")) || notify(text("not_stopped"));
$("to-pad").onclick = () => go("pad");
$("to-type").onclick = () => go("type");
$("undo").onclick = () => pad.undo();
$("send-pad").onclick = () => send(pad.svg());
$("send-text").onclick = () => send($("text").value, "text");
$("again").onclick = () => act("DELETE", "draft");
$("clear").onclick = () => confirm(text("clear_sure")) && act("DELETE", "entries");
$("language").onclick = () => {
  language = language === "de" ? "en" : "de";
  kept("language", language);
  render();
};
$("draft").onsubmit = async (event) => {
  event.preventDefault();
  if (!state.draft || !(await act("PUT", `entries/${state.draft.id}`, $("name").value))) return;
  pad.undo(pad.strokes.length);
  $("text").value = $("name").value = ""; // The next pupil may use the same tablet.
  notify(text("joined"), "good");
  go("choose");
};

(async function poll() {
  if (!document.hidden) await refresh();
  const isEager = !state || state.is_teacher || (state.draft && !state.draft.seconds);
  setTimeout(poll, isEager ? POLL_PERIOD : 2 * POLL_PERIOD);
})();
render();
