"use strict";
// Steps through the run. Text from the run only ever becomes a text node.

const byId = (id) => document.getElementById(id);
const { items, moments, output, loopFrom, doomedAt, doom } = JSON.parse(byId("data").textContent);
const COLOURS = 8;
// The story passes over up to so many steps without a fold.
const LONGEST_UNFOLDED = 8;
// Of more threads than this, the active one comes first.
const FEW_THREADS = 6;

const columns = [...document.querySelectorAll("th[data-thread]")].map((it) => +it.dataset.thread);
const storyRows = [...byId("rows").children];
const rowOfStep = new Map(storyRows.map((row) => [+row.dataset.step, row]));
const folds = storyRows.filter((row) => row.dataset.from);
const loopRow = storyRows.find((row) => row.dataset.loop);
const tabs = [...byId("tabs").children];
const files = [...document.querySelectorAll(".file")];
const fileNames = tabs.map((tab) => tab.textContent);

let index = 0;
let shownFile = -1;
// The folds and the variables that the reader has opened or closed.
const openFolds = new Set();
const openItems = new Map();

function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

const thousands = (number) => number.toLocaleString("en");
const colour = (thread) => `t${thread % COLOURS}`;
const chip = (thread) => make("span", `chip ${colour(thread)}`, `T${thread}`);
const threadOf = (item) => +item.name.slice(1);
const partsOf = (item) => (item?.parts ?? []).map((id) => items[id]);
const place = ([file, line]) => (file > 0 ? `${fileNames[file]}:${line}` : `${line}`);
const more = (item, noun) =>
  item.more ? [make("div", "item more", `… and ${thousands(item.more)} more ${noun}`)] : [];

// A text whose lines break only between its words, so that a name stays whole.
const words = (text) => text.split(/( +)/).map((it) => (it.trim() ? make("span", "word", it) : it));

function keepWordsWhole(element) {
  for (const node of [...element.childNodes]) {
    if (node.nodeType === Node.TEXT_NODE) node.replaceWith(...words(node.data));
  }
}

// Scrolls a pane, and never the page, until an element is well inside it.
function reveal(element) {
  const pane = element.closest(".scroll");
  const top = element.getBoundingClientRect().top - pane.getBoundingClientRect().top;
  if (top < 50 || top + element.offsetHeight > pane.clientHeight - 30) {
    pane.scrollTop += top - Math.max((pane.clientHeight - element.offsetHeight) / 2, 30);
  }
}

// Brings a row's own column in from the side. The step's number stays at the left edge.
function revealSideways(row) {
  const pane = row.closest(".scroll");
  const cell = row.querySelector(".deed").parentElement.getBoundingClientRect();
  const left = pane.getBoundingClientRect().left;
  const pastRight = cell.right - (left + pane.clientWidth);
  const beforeLeft = cell.left - (left + row.firstChild.offsetWidth);
  pane.scrollLeft += Math.min(Math.max(pastRight, 0), beforeLeft);
}

// The story

// What the run's author and dcps have to say about a step.
function remarksOn(moment) {
  return [
    ...(moment.warnings ?? []).map((text) => make("span", "warning", `Warning: ${text}`)),
    ...(moment.marks ?? []).map((name) => make("span", "note", `Mark: ${name}`)),
    ...(moment.note ? [make("span", "note", `Note: ${moment.note}`)] : []),
  ];
}

// It says whose a row is while there is no room for columns.
const owner = (thread) => make("span", "owner", chip(thread));

function fitColumns() {
  const pane = byId("rows").closest(".scroll");
  pane.classList.remove("stacked");
  pane.classList.toggle("stacked", columns.length > 1 && pane.scrollWidth > pane.clientWidth);
}

function extraRow(moment) {
  const deed = make("div", `deed ${colour(moment.thread)}`);
  const column = Math.max(columns.indexOf(moment.thread), 0);
  deed.append(columns[column] === moment.thread ? owner(moment.thread) : chip(moment.thread), " ");
  if (moment.at) deed.append(make("span", "where", place(moment.at)), " ");
  deed.append(...words(moment.text), ...remarksOn(moment));
  const cells = Array.from({ length: Math.max(columns.length, 1) }, () => make("td", ""));
  cells[column].append(deed);
  const row = make("tr", "extra", make("td", "number", thousands(moment.step)), ...cells);
  row.classList.toggle("looped", loopFrom !== null && moment.step > loopFrom);
  row.dataset.step = moment.step;
  rowOfStep.set(moment.step, row);
  return row;
}

function wideRow(className, text) {
  const cell = make("td", "", make("span", "", `… ${text} …`));
  cell.colSpan = Math.max(columns.length, 1);
  return make("tr", className, make("td", "number"), cell);
}

const stepRange = (from, to) => `steps ${thousands(from)} to ${thousands(to)}`;
const gapRow = (from, to) => wideRow("fold left-out", `${stepRange(from, to)} are left out`);

// One row may stand for many steps, as a move of a net does for its rules.
function foldWhatRowsPassOver() {
  let told = moments[0].step;
  for (const { dataset } of storyRows) {
    const [from, to] = [told + 1, dataset.step - 1];
    if (to - from >= LONGEST_UNFOLDED) {
      folds.push(wideRow("fold", stepRange(from, to)));
      Object.assign(folds.at(-1).dataset, { from, to });
    }
    told = +(dataset.step ?? dataset.to ?? told);
  }
}

function prepareStory() {
  for (const deed of document.querySelectorAll(".deed")) {
    keepWordsWhole(deed);
    if (columns.length > 0) deed.prepend(owner(columns[deed.parentElement.cellIndex - 1]), " ");
  }
  for (const moment of moments) {
    rowOfStep.get(moment.step)?.querySelector(".deed").append(...remarksOn(moment));
  }
  foldWhatRowsPassOver();
  for (const fold of folds) {
    fold.lastChild.replaceChildren(make("button", "", fold.lastChild.textContent));
  }
}

// The story's own rows. Among them are those of open folds, of notes and of the current step.
function rowsInView() {
  const showsAll = byId("every").checked;
  const foldOf = (step) => folds.find((it) => +it.dataset.from <= step && step <= +it.dataset.to);
  const rows = new Set();
  const addFold = (fold) => fold && !showsAll && rows.add(fold);
  for (const [position, moment] of moments.entries()) {
    if (position === 0) continue;
    const { step, kind } = moment;
    const before = moments[position - 1].step;
    if (step > before + 1) {
      const skipped = foldOf(before + 1) ?? foldOf(step - 1);
      addFold(skipped);
      if (showsAll || !skipped || openFolds.has(skipped)) rows.add(gapRow(before + 1, step - 1));
    }
    if (loopRow && before <= loopFrom && loopFrom < step) rows.add(loopRow);
    const fold = foldOf(step);
    addFold(fold);
    const row = rowOfStep.get(step);
    const isTold = (row && !row.classList.contains("extra")) || moment.note || moment.marks;
    const isUnfolded = openFolds.has(fold) && kind !== "switch";
    if (isTold || showsAll || isUnfolded || position === index) rows.add(row ?? extraRow(moment));
  }
  return [...rows];
}

function drawStory() {
  const rows = rowsInView();
  const body = byId("rows");
  if (rows.length !== body.children.length || rows.some((row, at) => row !== body.children[at])) {
    const focused = document.activeElement;
    body.replaceChildren(...rows);
    focused.focus({ preventScroll: true });
  }
  const now = moments[index].step;
  for (const row of rows) {
    row.classList.toggle("current", +row.dataset.step === now);
    row.classList.toggle("ahead", +row.dataset.step > now && index > 0);
  }
  for (const fold of folds) fold.querySelector("button").ariaExpanded = openFolds.has(fold);
}

function revealCurrentRow() {
  if (index === 0) return byId("rows").closest(".scroll").scrollTo(0, 0);
  const row = rowOfStep.get(moments[index].step);
  reveal(row);
  revealSideways(row);
}

function toggleFold(fold) {
  if (!openFolds.delete(fold)) openFolds.add(fold);
  drawStory();
}

// The source

const KEYWORDS = new Set(
  `acquire assert assume atomic await bool bound break broadcast condition const continue down else
  eventually exists false fence for forall global idle if in int invariant join lock proc progress
  release return semaphore signal skip spawn true unbounded up var wait while`.split(/\s+/),
);
const RULE_KEYWORDS = new Set("bound inherit kill killable lock spawn start target".split(" "));
const C_KEYWORDS = new Set(
  `_Atomic _Bool bool break case char const continue default do double else enum extern float for
  goto if inline int long return short signed sizeof static struct switch typedef union unsigned
  void volatile while`.split(/\s+/),
);

function highlight(file) {
  const format = byId("source").dataset.format;
  const isC = format === "c" || format === "i";
  if (!isC && !["conc", "dcps"].includes(format)) return;
  const comment = isC ? /\/\/.*|\/\*.*?(?:\*\/|$)/ : /\/\/.*|#.*/;
  const literal = /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'|\b\d[\w.]*/;
  const token = new RegExp(`(${comment.source})|(${literal.source})|#?\\w+`, "g");
  const keywords = isC ? C_KEYWORDS : format === "conc" ? KEYWORDS : RULE_KEYWORDS;
  let isInComment = false;
  for (const code of file.querySelectorAll("code")) {
    const text = code.textContent;
    const pieces = [];
    let done = 0;
    if (isInComment) {
      isInComment = !text.includes("*/");
      done = isInComment ? text.length : text.indexOf("*/") + 2;
      pieces.push(make("span", "comment", text.slice(0, done)));
    }
    token.lastIndex = done;
    for (const found of text.matchAll(token)) {
      const [word, isComment, isLiteral] = found;
      const isKeyword = keywords.has(word) || word.startsWith("#");
      const kind = isComment ? "comment" : isLiteral ? "literal" : isKeyword ? "keyword" : "";
      if (!kind) continue;
      pieces.push(text.slice(done, found.index), make("span", kind, word));
      done = found.index + word.length;
      isInComment = word.startsWith("/*") && !word.slice(2).endsWith("*/");
    }
    code.replaceChildren(...pieces, text.slice(done));
  }
}

function showFile(number) {
  if (number === shownFile || !files[number]) return;
  shownFile = number;
  files.forEach((file, other) => (file.hidden = other !== number));
  tabs.forEach((tab, other) => tab.classList.toggle("current", other === number));
  if (!files[number].classList.contains("lit")) highlight(files[number]);
  files[number].classList.add("lit");
}

const lineAt = ([file, line]) => files[file]?.querySelector(`[data-line="${line}"]`);

// The line of the step is shaded, and each thread is shown at the line that it takes next.
function drawSource(moment) {
  document.querySelectorAll("#source .chip").forEach((it) => it.remove());
  document.querySelector(".taken")?.classList.remove("taken");
  const threads = partsOf(items[moment.threads]).filter((thread) => thread.at);
  const active = threads.find((thread) => threadOf(thread) === moment.active);
  for (const thread of new Set([active, ...threads].filter(Boolean))) {
    const here = lineAt(thread.at)?.querySelector(".here");
    const tab = files.length > 1 && tabs[thread.at[0]];
    if (tab && tab.children.length < 3) tab.append(chip(threadOf(thread)));
    if (!here) continue;
    here.title = `${here.children.length ? `${here.title}, ` : ""}${thread.name}`;
    if (here.children.length < 2) {
      here.append(chip(threadOf(thread)));
      here.lastChild.classList.toggle("waiting", thread !== active);
    } else {
      here.lastChild.textContent = `+${here.title.split(", ").length - 1}`;
    }
  }
  if (moment.at) lineAt(moment.at)?.classList.add("taken");
  const focus = moment.at ?? active?.at;
  showFile(focus ? focus[0] : Math.max(shownFile, 0));
  if (focus && lineAt(focus)) reveal(lineAt(focus));
}

// The values

// The part of `earlier` that each part of `item` was a step ago.
function paired(item, earlier) {
  const candidates = partsOf(earlier);
  return partsOf(item).map((part) => {
    const at = candidates.findIndex((it) => it.name === part.name && it.depth === part.depth);
    return [part, at < 0 ? undefined : candidates.splice(at, 1)[0]];
  });
}

// `earlier` is the item itself where nothing is known of the step before.
function drawItem(item, earlier, path) {
  const isChanged = item !== earlier;
  const label = [make("span", "name", ...words(item.name))];
  if (item.value !== undefined) label.push(make("span", "equals", " = "));
  if (item.depth) {
    label[0].className = "name call";
    label.push(" ", make("span", "where", `${fileNames[item.at[0]]}:${item.at[1]}`));
  } else if (item.value === undefined) {
    if (isChanged) label[0] = make("mark", "", label[0]);
  } else if (!isChanged || (item.parts && item.value === earlier?.value)) {
    label.push(make("span", "value", ...words(item.value)));
  } else {
    const isBrief = earlier?.value !== undefined && !/^[[{]/.test(item.value);
    const isNew = isBrief && earlier.value !== item.value;
    if (isNew) label.push(make("del", "", ...words(`${earlier.value} → `)));
    label.push(make("mark", "value", ...words(item.value)));
  }
  const key = `${path}/${item.name}${item.depth ?? ""}`;
  if (item.depth) return make("div", "item", ...label, ...drawParts(item, earlier, key));
  if (!item.parts) return make("div", "item", ...label);
  const details = make("details", "item", make("summary", "", ...label));
  // What the step changed opens by itself, unless the line already shows all of it.
  const hidesChange = isChanged && earlier && (item.value === earlier.value || item.more);
  details.open = openItems.get(key) ?? Boolean(hidesChange);
  details.append(...drawParts(item, earlier, key));
  details.firstChild.addEventListener("click", () => openItems.set(key, !details.open));
  return details;
}

function drawParts(item, earlier, path, noun = "") {
  const parts = paired(item, earlier).map(([part, old]) => drawItem(part, old, path));
  return [...parts, ...more(item, noun)];
}

function drawValues(moment, before) {
  const headings = paired(items[moment.state], items[before.state]);
  byId("state").replaceChildren(
    ...headings.flatMap(([heading, old]) => [
      make("h2", "", heading.name),
      ...drawParts(heading, old, heading.name),
    ]),
  );
  const all = items[moment.threads];
  const threads = paired(all, items[before.threads]).map(([thread, old]) => {
    const id = threadOf(thread);
    const runs = id === moment.active;
    const classes = `thread ${colour(id)} ${runs ? "active" : ""}`;
    const role = runs ? [" ", make("b", "role", "active")] : [];
    const calls = drawParts(thread, old, thread.name, "calls");
    return make("div", classes, chip(id), ...role, ...words(` ${thread.value ?? ""}`), ...calls);
  });
  const isActive = (thread) => thread.classList.contains("active");
  if (threads.length > FEW_THREADS) threads.sort((one, other) => isActive(other) - isActive(one));
  byId("threads").replaceChildren(...threads, ...more(all, "threads"));
}

function drawOutput(moment) {
  const pane = byId("output");
  if (!pane) return;
  const printed = output.filter((piece) => piece.step <= moment.step);
  const classes = (piece) => `${piece.class} ${piece.step === moment.step ? "fresh" : ""}`;
  pane.replaceChildren(...printed.map((piece) => make("span", classes(piece), piece.text)));
  pane.scrollTop = pane.scrollHeight;
}

// Moving

function drawCaption(moment, skipped) {
  const first = moment.step === 0 ? "The start." : `After step ${thousands(moment.step)}.`;
  const said =
    moment.kind === "start"
      ? [`${first} Press → to take a step.`]
      : [chip(moment.thread), ...words(` ${moment.text}`)];
  const add = (className, text) => said.push(" · ", make("span", className, text));
  if (moment.step === doomedAt) add("warning", `✗ from here on, ${doom}`);
  if (moment.step === loopFrom) add("repeats", "↻ the loop begins here");
  if (loopFrom !== null && index === moments.length - 1) {
    add("repeats", `↻ as after step ${thousands(loopFrom)}`);
  }
  if (skipped > 0) add("warning", `the ${thousands(skipped)} steps before are left out`);
  byId("caption").replaceChildren(...said, ...remarksOn(moment).flatMap((it) => [" · ", it]));
}

// Browsers ignore a page that changes its address too often, so under a held key it lags.
const ADDRESSES_AT_ONCE = 50;
const ADDRESS_PAUSE = 500;
let addressesLeft = ADDRESSES_AT_ONCE;
let addressTimer;

function writeAddress() {
  const hash = `#step=${moments[index].step}`;
  if (location.hash === hash || (index === 0 && !location.hash) || addressesLeft === 0) return;
  addressesLeft -= 1;
  history.replaceState(null, "", hash);
  addressTimer ??= setInterval(regainAddress, ADDRESS_PAUSE);
}

function regainAddress() {
  addressesLeft += 1;
  writeAddress();
  if (addressesLeft < ADDRESSES_AT_ONCE) return;
  clearInterval(addressTimer);
  addressTimer = undefined;
}

function go(wanted) {
  index = Math.min(Math.max(wanted, 0), moments.length - 1);
  const moment = moments[index];
  const skipped = index > 0 ? moment.step - moments[index - 1].step - 1 : 0;
  byId("step").textContent = thousands(moment.step);
  byId("slider").value = index;
  byId("first").disabled = byId("back").disabled = index === 0;
  byId("last").disabled = byId("forward").disabled = index === moments.length - 1;
  drawCaption(moment, skipped);
  drawStory();
  revealCurrentRow();
  drawSource(moment);
  drawValues(moment, index > 0 && skipped === 0 ? moments[index - 1] : moment);
  drawOutput(moment);
  writeAddress();
}

function goToStep(step) {
  const found = moments.findIndex((moment) => moment.step >= step);
  go(found < 0 ? moments.length - 1 : found);
}

function goByRow(direction) {
  const now = moments[index].step;
  const steps = [...byId("rows").querySelectorAll("[data-step]")].map((row) => +row.dataset.step);
  if (direction > 0) goToStep(steps.find((step) => step > now) ?? Infinity);
  else goToStep(steps.findLast((step) => step < now) ?? 0);
}

function followAddress() {
  goToStep(+(/^#step=(\d+)$/.exec(location.hash)?.[1] ?? 0));
}

const KEYS = {
  ArrowLeft: () => go(index - 1),
  ArrowRight: () => go(index + 1),
  ArrowUp: () => goByRow(-1),
  ArrowDown: () => goByRow(1),
  Home: () => go(0),
  End: () => go(moments.length - 1),
};

addEventListener("keydown", (event) => {
  if (!Object.hasOwn(KEYS, event.key) || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  KEYS[event.key]();
});
addEventListener("hashchange", followAddress);
byId("first").onclick = KEYS.Home;
byId("back").onclick = KEYS.ArrowLeft;
byId("forward").onclick = KEYS.ArrowRight;
byId("last").onclick = KEYS.End;
addEventListener("resize", () => {
  fitColumns();
  revealCurrentRow();
});
byId("every").onchange = () => go(index);
byId("slider").max = moments.length - 1;
byId("slider").oninput = (event) => go(+event.target.value);
byId("rows").onclick = (event) => {
  const row = event.target.closest("tr");
  if (row?.dataset.step) goToStep(+row.dataset.step);
  if (row?.dataset.from) toggleFold(row);
};
tabs.forEach((tab, number) => (tab.onclick = () => showFile(number)));
for (const remark of document.querySelectorAll("[data-goto]")) {
  const step = +remark.dataset.goto;
  if (!moments.some((moment) => moment.step === step)) continue;
  const button = make("button", "", `step ${thousands(step)}`);
  button.onclick = () => goToStep(step);
  remark.append(button);
}
document.querySelectorAll("#ending p, #ending code").forEach(keepWordsWhole);
prepareStory();
document.body.classList.add("stepping");
fitColumns();
followAddress();
