// Lists the answers, and plays the chosen one on the picture. Names only ever become text nodes.

/**
 * @typedef {[number, string][]} ByNode
 * @typedef {{name: string, isInLoop: boolean, fired: number[], changes: ByNode}} Step
 * @typedef {object} Answer An undecided one has no verdict, and none of the optional parts.
 * @property {string} id
 * @property {string} question
 * @property {string | null} verdict
 * @property {string} explanation
 * @property {number | null} view
 * @property {boolean | null} carriesOver
 * @property {boolean} [isChecked]
 * @property {boolean} [isBrief] Whether the page had no room for its run and its invariant.
 * @property {ByNode} [start]
 * @property {string} [skipped]
 * @property {Step[] | null} [steps]
 * @property {boolean} [isEndless] Whether the steps end with a whole round of a loop.
 * @property {ByNode} [marks]
 * @property {string | null} [invariant]
 * @property {{text: string, nodes: number[]}[]} [conjuncts]
 */

const STEP_MILLISECONDS = 800;
/** In characters. */
const LONGEST_NAME = 48;
const LONGEST_RUN = 140;

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLButtonElement} */ (document.getElementById(id));
}

/** @type {{places: number, transitions: number, isWhole: boolean, isDrawn: boolean, notes: string[], views: View[], answers: Answer[]}} */
const run = JSON.parse(byId("data").textContent ?? "");
const picture = new Picture(byId("net"));
/** What is shown: an answer, how many steps have fired in all rounds, and which conjunct is chosen. */
const shown = { answer: run.answers[0], position: 0, conjunct: -1, timer: 0 };

/** @param {Element} parent @param {string} tag */
function add(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

/** Writes a name. A long one loses its middle, and the tooltip has all of it. @param {HTMLElement} element @param {string} name */
function writeName(element, name) {
  const letters = [...name];
  const isLong = letters.length > LONGEST_NAME;
  element.textContent = isLong ? `${letters.slice(0, 12).join("")}…${letters.slice(13 - LONGEST_NAME).join("")}` : name;
  if (isLong) element.title = name;
  return element;
}

/** Writes a sentence whose names stand between backticks. @param {Element} parent @param {string} sentence */
function say(parent, sentence) {
  sentence.split("`").forEach((part, index) => (index % 2 ? writeName(add(parent, "q"), part) : add(parent, "span", part)));
}

/** The player lists the run, so the explanation need not. @param {string} explanation */
function withoutLongRun(explanation) {
  const listedRun = /After (`[^`]*`, |\d+ more firings, )+(?!the part )(?=[a-z]|`[^`]*` can)/;
  return explanation.replace(listedRun, (listed) => (listed.length > LONGEST_RUN ? "After the run below, " : listed));
}

/** @param {string} list @param {number} chosen */
function markChosen(list, chosen) {
  [...byId(list).children].forEach((button, index) => button.setAttribute("aria-current", String(index === chosen)));
}

/** The number of steps before the loop, where there is one. */
function endOfTrace() {
  return (shown.answer.steps ?? []).filter((step) => !step.isInLoop).length;
}

/** How far the run can be played. */
function lastPosition() {
  return shown.answer.isEndless ? Infinity : (shown.answer.steps?.length ?? 0);
}

/** The tokens after so many of the listed steps, with what earlier rounds of the loop have added. @param {number} position @param {number} rounds */
function tokensAt(position, rounds) {
  const { start, steps } = shown.answer;
  const after = (/** @type {number} */ count) => new Map([...(start ?? picture.view.initial ?? []), ...(steps ?? []).slice(0, count).flatMap((step) => step.changes)]);
  const tokens = after(position);
  if (rounds === 0) return tokens;
  const before = after(endOfTrace());
  for (const [place, count] of after(Infinity)) {
    const gain = BigInt(count) - BigInt(before.get(place) ?? 0);
    tokens.set(place, String(BigInt(tokens.get(place) ?? 0) + BigInt(rounds) * gain));
  }
  return tokens;
}

function render() {
  const { answer } = shown;
  const steps = answer.steps ?? [];
  const loopLength = steps.length - endOfTrace();
  const rounds = shown.position > steps.length ? Math.ceil((shown.position - steps.length) / loopLength) : 0;
  const position = shown.position - rounds * loopLength;
  const tokens = tokensAt(position, rounds);
  const marks = new Map(position >= endOfTrace() ? answer.marks : []);
  const [fired, lit] = [steps[position - 1]?.fired ?? [], answer.conjuncts?.[shown.conjunct]?.nodes ?? []];
  picture.show({ tokens, marks, fired, lit });
  picture.reveal(lit.length > 0 ? lit : position === steps.length ? [...marks.keys(), ...fired] : fired);
  markChosen("steps", position - 1);
  markChosen("conjuncts", shown.conjunct);
  const current = /** @type {HTMLElement | undefined} */ (byId("steps").children[position - 1]);
  byId("steps").scrollTop = current?.offsetTop ?? 0;
  byId("first").disabled = byId("back").disabled = position === 0;
  byId("last").disabled = shown.position === steps.length;
  byId("forward").disabled = shown.position === lastPosition();
  byId("play").textContent = shown.timer ? "Pause" : "Play";
  const skipped = answer.skipped === "0" ? "" : `, after ${answer.skipped} firings that are not shown`;
  const loop = endOfTrace() < steps.length ? " The steps marked ↻ can repeat for ever." : "";
  const round = rounds > 0 ? `, in round ${rounds + 1} of the loop` : "";
  byId("position").textContent = `Step ${position} of ${steps.length}${round}${skipped}.${loop}`;
}

/** Goes to a step, and stops playing. @param {number} position */
function go(position) {
  clearInterval(shown.timer);
  shown.timer = 0;
  shown.position = Math.max(0, Math.min(position, lastPosition()));
  render();
}

function goToEnd() {
  go(shown.answer.steps?.length ?? 0);
}

function playOrPause() {
  const length = shown.answer.steps?.length ?? 0;
  if (shown.timer || length === 0) return go(shown.position);
  if (shown.position === length) shown.position = 0;
  shown.timer = setInterval(() => {
    shown.position += 1;
    if (shown.position < lastPosition()) render();
    else go(length);
  }, STEP_MILLISECONDS);
  render();
}

/** @param {Answer} answer */
function trust(answer) {
  if (answer.verdict === null) return "There is no verdict, and so no certificate.";
  const checked = answer.isChecked
    ? "✓ Its certificate was checked, and is valid."
    : "Its certificate was not checked in this run. Use --check-proof, or smpt-check.";
  if (answer.carriesOver === null) return checked;
  return `${checked} The verdict ${answer.carriesOver ? "also holds" : "need not hold"} with the net's time and priorities.`;
}

/** @param {Answer} answer */
function caption(answer) {
  if (!run.isDrawn) return "The run reached a limit or was stopped before the pictures were made.";
  if (answer.isBrief) return "The page has no room for this answer's run and invariant. Ask for it alone to see them.";
  if (answer.view === null) return "The net is too large to draw, and this answer has no picture of its own.";
  const meaning = run.views[answer.view].isColoured ? "A place shows its tokens of all colours." : "A thick border means enabled.";
  const legend = `${meaning} Drag to move, scroll to zoom.`;
  if (run.isWhole) return legend;
  const size = run.views[answer.view].nodes.length;
  return `The net is too large to draw: these are the ${size} nodes that this answer is about. Dashed nodes have more arcs. ${legend}`;
}

/** @param {Answer} answer */
function choose(answer) {
  Object.assign(shown, { answer, conjunct: -1 });
  markChosen("questions", run.answers.indexOf(answer));
  ["question", "explanation", "steps", "conjuncts"].forEach((id) => byId(id).replaceChildren());
  say(byId("question"), `${answer.question} `);
  add(byId("question"), "b", `${(answer.verdict ?? "unknown").replace(/^./, (first) => first.toUpperCase())}.`);
  say(byId("explanation"), withoutLongRun(answer.explanation));
  byId("trust").textContent = trust(answer);
  byId("caption").textContent = caption(answer);
  byId("player").hidden = !answer.steps?.length;
  answer.steps?.forEach((step, index) => {
    const button = writeName(add(byId("steps"), "button"), step.name);
    button.classList.toggle("loop", step.isInLoop);
    button.onclick = () => go(index + 1);
  });
  byId("proof").hidden = !answer.invariant;
  byId("proof").toggleAttribute("open", !answer.steps);
  byId("invariant").textContent = answer.invariant ?? "";
  answer.conjuncts?.forEach((conjunct, index) => {
    add(byId("conjuncts"), "button", conjunct.text).onclick = () => {
      shown.conjunct = shown.conjunct === index ? -1 : index;
      render();
    };
  });
  picture.load(run.views[answer.view ?? -1] ?? { nodes: [], arcs: [] });
  picture.fit();
  goToEnd();
}

/** Each button, its key, and what both do. @type {[string, string, () => void][]} */
const ACTIONS = [
  ["first", "Home", () => go(0)],
  ["back", "ArrowLeft", () => go(shown.position - 1)],
  ["play", " ", playOrPause],
  ["forward", "ArrowRight", () => go(shown.position + 1)],
  ["last", "End", goToEnd],
  ["zoom-in", "+", () => picture.zoom(1.3)],
  ["zoom-out", "-", () => picture.zoom(1 / 1.3)],
  ["fit", "0", () => picture.fit()],
];

for (const [id, , act] of ACTIONS) byId(id).onclick = act;
document.addEventListener("keydown", (event) => {
  const action = ACTIONS.find(([, key]) => key === event.key);
  // Space presses whatever has the focus, and other shortcuts are the browser's.
  const isTaken = (event.key === " " && event.target !== document.body) || event.ctrlKey || event.metaKey || event.altKey;
  if (!action || isTaken) return;
  event.preventDefault();
  action[2]();
});

const counted = (/** @type {number} */ count, /** @type {string} */ noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
byId("size").textContent = `${counted(run.places, "place")}, ${counted(run.transitions, "transition")}`;
run.notes.forEach((note) => add(byId("notes"), "li", note));
for (const answer of run.answers) {
  const button = add(byId("questions"), "button");
  const label = add(button, "span");
  say(label, answer.question);
  add(label, "small", answer.id + (answer.verdict === null ? "" : answer.isChecked ? " · ✓\u00a0checked" : " · not\u00a0checked"));
  add(button, "b", answer.verdict ?? "unknown");
  button.onclick = () => choose(answer);
}
// A notebook names the answer that it shows.
const first = run.answers.find((answer) => answer.id === document.body.dataset.answer) ?? run.answers[0];
if (first) choose(first);
