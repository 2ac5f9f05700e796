// The land, and a mark for every deer. Between two frames, marks glide, grow and fade.

import { INK } from "./colours.js";
import { FATES, element, freshContext, whole } from "./story.js";

const TURN = 2 * Math.PI;
const MOST_LABELS = 12;
const CROWD = 2500; // with more marks than this they are a few pixels wide, and get plainer shapes
const ENDS = { [FATES.shot]: INK, [FATES.died]: "#6b7478", [FATES.lost]: "#b0508a" };

// Adds one shape to the path: 0 is a female, 1 a male.
export function traceDeer(context, sex, x, y, r, plain = false) {
  if (sex) {
    context.moveTo(x, y - 1.35 * r);
    context.lineTo(x + 1.25 * r, y + 0.9 * r);
    context.lineTo(x - 1.25 * r, y + 0.9 * r);
  } else if (plain) {
    context.rect(x - 0.85 * r, y - 0.85 * r, 1.7 * r, 1.7 * r);
  } else {
    context.moveTo(x + r, y);
    context.arc(x, y, r, 0, TURN);
  }
}

export function drawEnd(context, fate, x, y, r) {
  context.strokeStyle = ENDS[fate];
  context.lineWidth = Math.max(1, r / 2.2);
  context.beginPath();
  if (fate === FATES.shot) {
    for (const lean of [r, -r]) {
      context.moveTo(x - r, y - lean);
      context.lineTo(x + r, y + lean);
    }
  } else if (fate === FATES.died) {
    context.moveTo(x - 1.1 * r, y);
    context.lineTo(x + 1.1 * r, y);
  } else {
    for (const [dx, dy] of [[0, -r], [r, 0], [0, r], [-r, 0]]) context.lineTo(x + dx, y + dy);
    context.closePath();
  }
  context.stroke();
}

export class MapView {
  constructor(story, parent) {
    this.story = story;
    const box = element("div", "", parent);
    box.className = "map";
    this.ground = element("canvas", "", box);
    this.canvas = element("canvas", "", box);
    this.canvas.setAttribute("role", "img");
    const caption = element("p", "", box);
    element("strong", story.name, caption).hidden = !story.name;
    this.caption = element("span", "", caption);
    this.marks = [];
  }

  // The share of the way to the shore that habitat reaches.
  reach(patch, frame) {
    return Math.sqrt(patch.habitat[Math.min(this.story.yearOf(frame), patch.habitat.length - 1)]);
  }

  point(patch, bearing, reach) {
    const rays = patch.shore.length;
    const ray = Math.floor(bearing * rays);
    const part = bearing * rays - ray;
    const far = this.scale * reach * (patch.shore[ray % rays] * (1 - part) + patch.shore[(ray + 1) % rays] * part);
    return [
      this.x + this.scale * patch.centre[0] + far * Math.cos(bearing * TURN),
      this.y + this.scale * patch.centre[1] + far * Math.sin(bearing * TURN),
    ];
  }

  // A calf keeps beside its mother's spot until its first birthday.
  spot(index, state, frame) {
    const { deer, land, indexOf } = this.story;
    const patch = land.patches[state.place];
    const beside = (state.age === 0 ? indexOf.get(deer.mother[index]) : undefined) ?? index;
    const [x, y] = this.point(patch, deer.bearing[beside], deer.reach[beside] * this.reach(patch, frame));
    const gap = beside === index ? 0 : 1.6 * this.radius;
    return [x + gap * Math.cos(deer.bearing[index] * TURN), y + gap * Math.sin(deer.bearing[index] * TURN)];
  }

  drawLand(frame) {
    const { context, width, height, rem } = freshContext(this.ground);
    const { land, totals, share } = this.story;
    const [left, top, right, bottom] = land.bounds;
    this.scale = Math.max(1, Math.min((width - 2 * rem) / (right - left), (height - 4 * rem) / (bottom - top)));
    this.x = (width - this.scale * (left + right)) / 2;
    this.y = (height - this.scale * (top + bottom)) / 2;
    this.most ??= share * Math.max(1, ...totals.map((year) => year.reduce((sum, total) => sum + total, 0)));
    const area = land.patches.reduce((sum, { shore }) => sum + (Math.PI * shore.reduce((s, r) => s + r * r, 0)) / shore.length, 0);
    this.radius = Math.max(1.3, Math.min(0.55 * rem, 0.24 * this.scale * Math.sqrt(area / this.most)));
    const trace = (patch, reach) => {
      context.beginPath();
      patch.shore.forEach((_, ray) => context.lineTo(...this.point(patch, ray / patch.shore.length, reach)));
      context.closePath();
    };
    const pen = (colour, lineWidth, dashes = []) => {
      Object.assign(context, { strokeStyle: colour, lineWidth, lineJoin: "round" });
      context.setLineDash(dashes);
    };
    pen("#7fa6b5", 1.5, [2, 5]);
    context.beginPath();
    for (const [from, to] of land.crossings) {
      context.moveTo(...this.point(land.patches[from], 0, 0));
      context.lineTo(...this.point(land.patches[to], 0, 0));
    }
    context.stroke();
    for (const [colour, wide] of [["#e7f3f7", 0.16], ["#f4fafb", 0.07], ["#a9b894", 0.012]]) {
      pen(colour, Math.max(2, wide * this.scale));
      for (const patch of land.patches) {
        trace(patch, 1);
        context.stroke();
      }
    }
    for (const patch of land.patches) {
      for (const [colour, reach] of [["#d3cdc0", 1], ["#eaf1d9", this.reach(patch, frame)]]) {
        context.fillStyle = colour;
        trace(patch, reach);
        context.fill();
      }
    }
    Object.assign(context, { font: `${0.95 * rem}px system-ui, sans-serif`, textAlign: "center", fillStyle: INK });
    pen("#7d8a6c", 1.5, [6, 4]);
    land.patches.forEach((patch, number) => {
      const shore = patch.shore.map((_, ray) => this.point(patch, ray / patch.shore.length, 1));
      context.beginPath();
      for (const ray of patch.march) {
        const next = (ray + 1) % shore.length;
        if (!patch.march.includes(next) || shore[ray][0] < this.point(patch, 0, 0)[0]) continue;
        context.moveTo(...shore[ray]);
        context.lineTo(...shore[next]);
      }
      context.stroke();
      if (land.patches.length > MOST_LABELS) return;
      const label = `${patch.name.slice(0, 30)} · ${whole(totals[this.story.yearOf(frame)][number])} counted`;
      const half = Math.min(context.measureText(label).width, land.patches.length > 1 ? 1.9 * this.scale : width) / 2;
      const x = Math.max(half + 4, Math.min(width - half - 4, this.point(patch, 0, 0)[0]));
      context.fillText(label, x, Math.max(...shore.map(([, y]) => y)) + 1.35 * rem, 2 * half);
    });
  }

  // Works out where each mark comes from and goes to, in the stage that ends at this frame.
  prepare(frame, colouring, watched) {
    const { story } = this;
    const { start, end, fate } = story.deer;
    const ground = `${story.yearOf(frame)} ${this.ground.clientWidth} ${this.ground.clientHeight}`;
    if (ground !== this.groundDrawn) this.drawLand(frame);
    this.groundDrawn = ground;
    const size = (state) => this.radius * (0.55 + 0.45 * Math.min(state.age / 7, 1));
    this.marks = [];
    for (let index = 0; index < start.length; index++) {
      if (start[index] > frame || end[index] < frame) continue;
      const gone = end[index] === frame;
      const isNew = frame > 0 && start[index] === frame;
      const now = story.stateAt(index, frame - gone);
      const before = isNew || frame === 0 ? now : story.stateAt(index, frame - 1);
      const atSea = (state) => this.point(story.land.patches[state.place], story.deer.bearing[index], 1.1);
      const [x0, y0] = isNew && !story.deer.mother[index] ? atSea(now) : this.spot(index, before, Math.max(frame - 1, 0));
      const [x, y] = gone && fate[index] === FATES.lost ? atSea(now) : this.spot(index, now, frame);
      const [r0, r, colour] = [isNew ? 0 : size(before), size(now), colouring.pick(story, index, now, watched)];
      const moved = before.place !== now.place;
      this.marks.push({ index, x0, y0, r0, x, y, r, colour, moved, isNew, fate: gone ? fate[index] : 0, ...now });
    }
    this.colours = colouring.colours;
    this.describe(frame);
  }

  describe(frame) {
    const count = (test) => whole(this.marks.filter(test).length);
    const ended = (fate) => count((mark) => mark.fate === fate);
    const moves = () => `${count((mark) => mark.moved || mark.isNew)} moved`;
    const { stages, share } = this.story;
    const news = {
      count: () => `${count((mark) => !mark.fate)} deer`,
      age: () => "A year older",
      mate: () => "The rut",
      birth: () => `${count((mark) => mark.isNew)} born`,
      translocate: moves,
      disperse: () => `${moves()}, ${ended(FATES.lost)} lost`,
      harvest: () => `${ended(FATES.shot)} shot`,
      survive: () => `${ended(FATES.died)} died`,
    }[stages[frame % stages.length]]();
    const sample = share < 1 ? ` in a sample of 1 in ${whole(1 / share)}. Labels and charts have the true totals.` : "";
    this.caption.textContent = this.marks.length || sample ? news + sample : "No deer are left";
    this.canvas.setAttribute("aria-label", `Map of the herd. ${this.caption.textContent}`);
  }

  draw(phase, followed) {
    const { context } = freshContext(this.canvas);
    const ease = phase * phase * (3 - 2 * phase);
    const between = (from, to) => from + (to - from) * ease;
    const plain = this.most > CROWD;
    this.colours.forEach((colour, number) => {
      context.fillStyle = colour;
      context.beginPath();
      let traced = 0;
      for (const mark of this.marks) {
        if (mark.colour !== number || (mark.fate && phase >= 1)) continue;
        const r = between(mark.r0, mark.fate ? 0 : mark.r);
        traceDeer(context, mark.sex, between(mark.x0, mark.x), between(mark.y0, mark.y), r, plain);
        if (++traced % 32) continue; // short paths fill much faster than one long one
        context.fill();
        context.beginPath();
      }
      context.fill();
    });
    for (const mark of this.marks) {
      if (!mark.fate && !mark.moved && mark.index !== followed) continue;
      const [x, y] = [between(mark.x0, mark.x), between(mark.y0, mark.y)];
      if (mark.fate) drawEnd(context, mark.fate, x, y, 1.15 * this.radius * ease);
      if (mark.moved && !plain) {
        Object.assign(context, { strokeStyle: `${this.colours[mark.colour]}55`, lineWidth: 1 });
        context.beginPath();
        context.moveTo(mark.x0, mark.y0);
        context.lineTo(x, y);
        context.stroke();
      }
      if (mark.index === followed) {
        Object.assign(context, { strokeStyle: INK, lineWidth: 2.5 });
        context.beginPath();
        context.arc(x, y, this.radius + 7, 0, TURN);
        context.stroke();
      }
    }
  }

  nearest(x, y) {
    let [best, least] = [null, Math.max(20, 2 * this.radius)];
    for (const mark of this.marks) {
      const gap = Math.hypot(mark.x - x, mark.y - y);
      if (gap < least) [best, least] = [mark.index, gap];
    }
    return best;
  }
}
