// Draws a view of the net into an SVG element, and lets the reader pan and zoom.

/**
 * @typedef {[number, number]} Point
 * @typedef {{name: string, kind: "place" | "transition" | "silent", at: Point, capacity: string | null, isCut: boolean}} NetNode
 * @typedef {{source: number, target: number, weight: string, isInhibitor: boolean, bends: Point[]}} Arc
 * @typedef {{nodes: NetNode[], arcs: Arc[], isColoured?: boolean, initial?: [number, string][]}} View
 * @typedef {{tokens: Map<number, string>, fired: number[], lit: number[], marks: Map<number, string>}} Scene
 */

const RADIUS = 17;
const HALF_SIDE = 15;
const HALF_SILENT_WIDTH = 6;
const LONGEST_LINE = 14;
const MOST_LINES = 3;
/** Where up to five tokens lie in a place. More are written as a number. */
const DOTS = [
  [],
  [[0, 0]],
  [[-6, 0], [6, 0]],
  [[0, -6], [-6, 5], [6, 5]],
  [[-6, -6], [6, -6], [-6, 6], [6, 6]],
  [[-7, -7], [7, -7], [0, 0], [-7, 7], [7, 7]],
];

/**
 * @param {Element} parent
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
function draw(parent, tag, attributes = {}, text = "") {
  const shape = document.createElementNS(parent.namespaceURI, tag);
  for (const [key, value] of Object.entries(attributes)) shape.setAttribute(key, String(value));
  shape.textContent = text;
  return parent.appendChild(shape);
}

/** Breaks a name into a few short lines. The tooltip has all of it. @param {string} name */
function wrapped(name) {
  const lines = [""];
  for (const piece of name.match(/[^\s_]{1,16}[\s_]*|[\s_]+/gu) ?? []) {
    const line = lines[lines.length - 1];
    if (line && (line + piece.trim()).length > LONGEST_LINE) lines.push(piece);
    else lines[lines.length - 1] += piece;
  }
  return lines.length > MOST_LINES ? [lines[0] + "…", ...lines.slice(1 - MOST_LINES)] : lines;
}

/** @param {Point} from @param {Point} to */
function distance(from, to) {
  return Math.hypot(to[0] - from[0], to[1] - from[1]) || 1;
}

/** The point so far along the way, and so far to its side. @param {Point} from @param {Point} to @param {number} along @returns {Point} */
function towards(from, to, along, aside = 0) {
  const [x, y] = [0, 1].map((axis) => (to[axis] - from[axis]) / distance(from, to));
  return [from[0] + along * x + aside * y, from[1] + along * y - aside * x];
}

/** Where a line from the node's centre leaves its shape. @param {NetNode} node @param {Point} to */
function border(node, to) {
  if (node.kind === "place") return towards(node.at, to, RADIUS + 1);
  const half = [node.kind === "silent" ? HALF_SILENT_WIDTH : HALF_SIDE, HALF_SIDE];
  const shares = half.map((side, axis) => (side + 1) / Math.abs(to[axis] - node.at[axis]));
  return towards(node.at, to, Math.min(1, ...shares) * distance(node.at, to));
}

/** A path through the points, with its corners rounded. @param {Point[]} points */
function rounded(points) {
  const corners = points.slice(1, -1).map((corner, index) => {
    const [before, after] = [points[index], points[index + 2]].map((other) =>
      towards(corner, other, Math.min(40, distance(corner, other) / 2)),
    );
    return `L${before} Q${corner} ${after}`;
  });
  return `M${points[0]} ${corners.join(" ")} L${points[points.length - 1]}`;
}

/** @param {Element} svg @param {View} view @param {Arc} arc @param {number} bow How far a straight arc gives way to others. */
function drawArc(svg, view, arc, bow) {
  const [source, target] = [view.nodes[arc.source], view.nodes[arc.target]];
  // Some editors list the ends of an arc among its bends.
  const bends = arc.bends.filter((bend) => [source, target].every((end) => distance(bend, end.at) > 2.3 * RADIUS));
  if (bends.length === 0 && bow) bends.push(towards(source.at, target.at, distance(source.at, target.at) / 2, bow));
  const last = bends[bends.length - 1] ?? source.at;
  const tip = border(target, last);
  const points = [border(source, bends[0] ?? target.at), ...bends, towards(tip, last, 7)];
  const group = draw(svg, "g");
  draw(group, "path", { class: "arc", d: rounded(points) });
  if (arc.isInhibitor) {
    const [cx, cy] = towards(tip, last, 4.5);
    draw(group, "circle", { class: "head inhibitor", cx, cy, r: 4.5 });
  } else {
    draw(group, "polygon", { class: "head", points: [tip, towards(tip, last, 9, 4), towards(tip, last, 9, -4)].join(" ") });
  }
  if (arc.weight !== "1") {
    const middle = Math.floor((points.length - 1) / 2);
    const [from, to] = [points[middle], points[middle + 1]];
    const [x, y] = towards(from, to, bends.length % 2 ? 0 : distance(from, to) / 2, 8);
    draw(group, "text", { x, y: y + 4 }, arc.weight);
  }
  return group;
}

/** @param {Element} svg @param {NetNode} node */
function drawNode(svg, node) {
  const group = draw(svg, "g", { class: node.kind + (node.isCut ? " cut" : ""), transform: `translate(${node.at})` });
  draw(group, "title", {}, node.name);
  draw(group, "circle", { class: "halo", r: RADIUS + 9 });
  if (node.kind === "place") {
    draw(group, "circle", { class: "shape", r: RADIUS });
  } else {
    const half = node.kind === "silent" ? HALF_SILENT_WIDTH : HALF_SIDE;
    draw(group, "rect", { class: "shape", x: -half, y: -HALF_SIDE, width: 2 * half, height: 2 * HALF_SIDE, rx: 2 });
  }
  const lines = [...wrapped(node.name), ...(node.capacity ? [`at most ${node.capacity}`] : [])];
  lines.forEach((line, index) => draw(group, "text", { class: "name", y: RADIUS + 15 + 13 * index }, line));
  return { group, tokens: draw(group, "g", { class: "tokens" }), mark: draw(group, "text", { class: "mark", y: -RADIUS - 14 }) };
}

// oxlint-disable-next-line no-unused-vars -- `player.js` uses it.
class Picture {
  /** @type {View} */ view = { nodes: [], arcs: [] };
  /** @type {ReturnType<typeof drawNode>[]} */ nodes = [];
  /** @type {Element[]} */ arcs = [];
  /** @type {Point} */ centre = [0, 0];
  /** Pixels for each unit of the drawing. */ scale = 1;
  isFitted = true;

  /** @param {Element} svg */
  constructor(svg) {
    this.svg = svg;
    const surface = /** @type {SVGElement} */ (svg);
    surface.addEventListener("wheel", (event) => {
      event.preventDefault();
      const box = svg.getBoundingClientRect();
      this.zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15, [event.x - box.x - box.width / 2, event.y - box.y - box.height / 2]);
    });
    surface.addEventListener("pointermove", (event) => {
      if (event.buttons === 1) this.pan([-event.movementX, -event.movementY]);
    });
    new ResizeObserver(() => (this.isFitted ? this.fit() : this.frame())).observe(svg);
  }

  /** @param {View} view */
  load(view) {
    if (view === this.view) return;
    this.view = view;
    this.svg.replaceChildren();
    const drawn = new Set(view.arcs.filter((arc) => !arc.isInhibitor).map((arc) => `${arc.source} ${arc.target}`));
    this.arcs = view.arcs.map((arc) => {
      const hasTwin = arc.isInhibitor && drawn.has(`${arc.source} ${arc.target}`);
      return drawArc(this.svg, view, arc, hasTwin ? 30 : drawn.has(`${arc.target} ${arc.source}`) ? 12 : 0);
    });
    this.nodes = view.nodes.map((node) => drawNode(this.svg, node));
    this.fit();
  }

  /** @param {Scene} scene */
  show(scene) {
    const [fired, lit, disabled] = [new Set(scene.fired), new Set(scene.lit), this.disabled(scene.tokens)];
    this.nodes.forEach(({ group, tokens, mark }, index) => {
      const node = this.view.nodes[index];
      group.classList.toggle("fired", fired.has(index));
      group.classList.toggle("lit", lit.has(index));
      group.classList.toggle("marked", scene.marks.has(index));
      const isKnown = !node.isCut && !this.view.isColoured;
      group.classList.toggle("enabled", node.kind !== "place" && isKnown && !disabled.has(index));
      mark.textContent = scene.marks.get(index) ?? "";
      const count = scene.tokens.get(index) ?? "0";
      const dots = DOTS[Number(count)];
      tokens.replaceChildren();
      tokens.setAttribute("data-count", count);
      if (dots) dots.forEach(([cx, cy]) => draw(tokens, "circle", { cx, cy, r: dots.length > 1 ? 4 : 5.5 }));
      else draw(tokens, "text", { y: 5 }, count);
    });
    this.view.arcs.forEach((arc, index) => this.arcs[index].classList.toggle("fired", fired.has(arc.source) || fired.has(arc.target)));
  }

  /** The transitions that the drawn arcs and capacities keep from firing. @param {Map<number, string>} tokens */
  disabled(tokens) {
    const held = (/** @type {number} */ place) => BigInt(tokens.get(place) ?? 0);
    const [disabled, taken] = [new Set(), new Map()];
    // The arc from a place comes before the arc back to it.
    for (const { source, target, weight, isInhibitor } of this.view.arcs) {
      const capacity = this.view.nodes[target].capacity;
      if (this.view.nodes[source].kind === "place") {
        if (held(source) < BigInt(weight) !== isInhibitor) disabled.add(target);
        taken.set(`${target} ${source}`, weight);
      } else if (capacity && held(target) + BigInt(weight) > BigInt(capacity) + BigInt(taken.get(`${source} ${target}`) ?? 0)) {
        disabled.add(source);
      }
    }
    return disabled;
  }

  fit() {
    const points = [...this.view.nodes.map((node) => node.at), ...this.view.arcs.flatMap((arc) => arc.bends)];
    if (points.length === 0) return;
    const [low, high] = [Math.min, Math.max].map((pick) => [0, 1].map((axis) => points.reduce((best, at) => pick(best, at[axis]), points[0][axis])));
    this.centre = [(low[0] + high[0]) / 2, (low[1] + high[1]) / 2 + 15];
    const scales = [this.svg.clientWidth / (high[0] - low[0] + 130), this.svg.clientHeight / (high[1] - low[1] + 170)];
    this.scale = Math.min(1.5, ...scales) || 1;
    this.isFitted = true;
    this.frame();
  }

  /** Brings some nodes into sight, at a size where their names can be read. @param {number[]} nodes */
  reveal(nodes) {
    const READABLE = 0.55;
    const half = [this.svg.clientWidth, this.svg.clientHeight].map((side) => (0.47 * side) / this.scale);
    const isSeen = (/** @type {number} */ node) => this.view.nodes[node].at.every((at, axis) => Math.abs(at - this.centre[axis]) < half[axis]);
    if (nodes.length === 0 || (this.scale >= READABLE && nodes.some(isSeen))) return;
    this.centre = [...this.view.nodes[nodes[0]].at];
    this.scale = Math.max(this.scale, 0.8);
    this.pan([0, 0]);
  }

  /** @param {Point} pixels */
  pan(pixels) {
    this.centre = [this.centre[0] + pixels[0] / this.scale, this.centre[1] + pixels[1] / this.scale];
    this.isFitted = false;
    this.frame();
  }

  /** @param {number} factor @param {Point} fixed The point that stays, in pixels from the middle. */
  zoom(factor, fixed = [0, 0]) {
    this.pan(fixed);
    this.scale = Math.min(8, Math.max(0.01, this.scale * factor));
    this.pan([-fixed[0], -fixed[1]]);
  }

  frame() {
    const [width, height] = [this.svg.clientWidth / this.scale, this.svg.clientHeight / this.scale];
    this.svg.setAttribute("viewBox", [this.centre[0] - width / 2, this.centre[1] - height / 2, width, height].join(" "));
  }
}
