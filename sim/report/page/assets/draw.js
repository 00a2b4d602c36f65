// Draws rows on a canvas. A `view` maps the times from `from` to `to` onto the plot's width.
/* global between, firstWhere, formatTime */
/* exported AXIS_HEIGHT, GUTTER, Painter */

const GUTTER = 150;
const AXIS_HEIGHT = 24;
const BAR = 14;
// In pixels between marks: the least for arrows, and for ticks.
const ROOM_FOR_ARROWS = 16;
const ROOM_FOR_TICKS = 6;

class Painter {
  /** `focus` is null, or a job and the tasks that delayed it. */
  constructor(canvas, width, height, view, focus = null) {
    const scale = window.devicePixelRatio;
    Object.assign(canvas, { width: width * scale, height: height * scale });
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    const style = getComputedStyle(canvas);
    const colour = (name) => style.getPropertyValue(`--${name}`).trim();
    this.theme = Object.fromEntries(["paper", "ink", "faint", "rule", "shade", "miss"].map((name) => [name, colour(name)]));
    this.pen = canvas.getContext("2d");
    this.pen.scale(scale, scale);
    this.pen.font = "12px system-ui, sans-serif";
    this.width = width;
    this.height = height;
    this.view = view;
    this.focus = focus;
    this.hatch = this.makeHatch();
  }

  makeHatch() {
    const tile = Object.assign(document.createElement("canvas"), { width: 5, height: 5 });
    const pen = tile.getContext("2d");
    pen.strokeStyle = this.theme.faint;
    pen.stroke(new Path2D("M0 5L5 0"));
    return this.pen.createPattern(tile, "repeat");
  }

  get pixelsPerNs() {
    return (this.width - GUTTER - 10) / (this.view.to - this.view.from);
  }

  /** Far-off times are drawn just outside, since a canvas loses precision on huge coordinates. */
  x(time) {
    return Math.min(Math.max(GUTTER + (time - this.view.from) * this.pixelsPerNs, -1e5), 1e5);
  }

  box(x, y, width, height, fill) {
    this.pen.fillStyle = fill;
    this.pen.fillRect(x, y, width, height);
  }

  stroke(path, colour, width = 1) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    this.pen.stroke(new Path2D(path));
  }

  /** Shortened to fit `room`. Returns its width. */
  text(content, x, y, { colour = this.theme.ink, align = "left", room = Infinity } = {}) {
    const letters = [...content];
    let shown = content;
    while (letters.length > 0 && this.pen.measureText(shown).width > room) {
      letters.length = Math.floor(letters.length * 0.9);
      shown = `${letters.join("")}…`;
    }
    Object.assign(this.pen, { fillStyle: colour, textAlign: align });
    this.pen.fillText(shown, x, y);
    return this.pen.measureText(shown).width;
  }

  state(state, x, width, base, colour, bar = BAR) {
    if (state === "running" || state === "throttled") {
      this.box(x, base - bar, width, bar, state === "running" ? colour : this.hatch);
    } else if (state === "waiting") {
      this.box(x, base - 5, width, 5, `${colour}70`);
    } else if (state === "interrupted") {
      this.box(x, base - bar, width, bar, this.theme.ink);
    } else if (state === "waking") {
      this.box(x, base - 2, width, 2, colour);
    } else if (state === "blocked") {
      this.stroke(`M${x} ${base - 0.5}h${width}v-8h${-width}z`, colour);
    } else {
      this.pen.setLineDash([2, 3]);
      this.stroke(`M${x} ${base - 4}h${width}`, this.theme.ink);
      this.pen.setLineDash([]);
    }
  }

  release(x, base, tall) { this.stroke(`M${x} ${base}v${-tall}m-2.5 5l2.5-5l2.5 5`, this.theme.ink); }
  deadline(x, base, tall) { this.stroke(`M${x} ${base - tall}v${tall}m-2.5-5l2.5 5l2.5-5`, this.theme.ink); }
  serverDeadline(x, base) { this.stroke(`M${x} ${base}l-3-6h6z`, this.theme.ink); }
  migration(x, y) { this.stroke(`M${x} ${y - 1.5}l1.5 1.5l-1.5 1.5l-1.5-1.5z`, this.theme.ink, 3); }
  miss(due, ended, y) { this.stroke(`M${due - 3.5} ${y - 3.5}l7 7m-7 0l7-7m-3.5 3.5H${ended}`, this.theme.miss, 2.2); }

  hold(from, to, y, label) {
    this.stroke(`M${from} ${y}v-3H${to}v3`, this.theme.ink);
    if (label && to - from > 60) this.text(label, (from + to) / 2, y - 5, { align: "center", room: to - from });
  }

  wakeUp(x, from, to) {
    this.stroke(`M${x} ${from}Q${x + 9} ${(from + to) / 2} ${x} ${to}m-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0`, this.theme.faint);
  }

  wakeUps(rows, scrolled) {
    const middles = new Map(rows.filter((row) => row.kind === "task").map((row) => [row.task, AXIS_HEIGHT + row.bottom - (row.isPinned ? 0 : scrolled) - 7]));
    for (const run of new Set(rows.map((row) => row.run))) {
      const shown = [...between(run?.wakeUps ?? [], (one) => one.at >= this.view.from, (one) => one.at > this.view.to)];
      for (const { by, task, at } of this.hasRoomFor(shown) ? shown : []) {
        if (middles.has(by) && middles.has(task)) this.wakeUp(this.x(at), middles.get(by), middles.get(task));
      }
    }
  }

  /** Whether marks of which this many are in view can be told apart. */
  hasRoomFor(marks) {
    return marks.length * ROOM_FOR_ARROWS < this.width - GUTTER;
  }

  /** With a job in focus, other tasks fade, but for those that delayed it, while it was there. */
  isFaded(span) {
    if (!this.focus?.fadesOthers || span.task === this.focus.job.task) return false;
    const { job, culprits } = this.focus;
    return job.run.byId[span.task.id] === span.task && !(culprits.has(span.task) && span.to > job.release && span.from < job.at);
  }

  /** Spans narrower than a pixel blend, so a fast task is a shade as dark as its load. */
  spans(spans, base, bar, labelled) {
    const { from, to } = this.view;
    const shown = [...between(spans, (one) => one.to > from, (one) => one.from >= to)];
    const crowding = (shown.length * 3) / (this.width - GUTTER);
    const load = new Map();
    for (const span of shown) {
      const x = Math.max(this.x(span.from), GUTTER);
      const width = Math.min(this.x(span.to), this.width) - x;
      if (crowding > 1 && width < 1) {
        const cell = load.get(Math.floor(x)) ?? { span, busy: 0 };
        if (span.state === "running") load.set(Math.floor(x), { span, busy: cell.busy + width });
        continue;
      }
      this.pen.globalAlpha = this.isFaded(span) ? 0.3 : 1;
      this.state(span.state, x, Math.max(width, 0.6), base, span.task.colour, bar);
      if (labelled && span.state === "running" && bar >= 12 && width > 34) {
        this.text(span.task.name, x + 3, base - 3, { colour: span.task.colour === "#0072b2" ? "#fff" : "#000", room: width - 6 });
      }
    }
    for (const [x, { span, busy }] of load) {
      this.pen.globalAlpha = Math.min(0.2 + busy, 1) * (this.isFaded(span) ? 0.3 : 1);
      this.box(x, base - bar, 1, bar, span.task.colour);
    }
    this.pen.globalAlpha = 1;
  }

  task({ task, run, height }, base) {
    const { from, to } = this.view;
    const bar = Math.min(BAR, height - 9);
    if (run.cpus.length === 0) {
      const jobs = task.endings.map((job) => ({ task, state: "waiting", from: job.release, to: job.at }));
      this.spans(jobs, base, bar, false);
    }
    this.spans(task.spans, base, bar, false);
    const holds = task.holds.filter((hold) => hold.to > from && hold.from < to);
    for (const hold of this.hasRoomFor(holds) ? holds : []) {
      this.hold(Math.max(this.x(hold.from), GUTTER), Math.min(this.x(hold.to), this.width), base - bar - 1, height > 30 && hold.lock.name);
    }
    const releases = [...between(task.releases, (job) => job.deadline >= from && job.at >= from - (to - from), (job) => job.release > to)];
    for (const job of releases) {
      if (this.hasRoomFor(releases)) {
        this.release(this.x(job.release), base, height - 6);
        this.deadline(this.x(job.deadline), base, height - 6);
      } else if (releases.length * ROOM_FOR_TICKS < this.width - GUTTER) {
        this.box(this.x(job.release), base - bar - 4, 1, 3, this.theme.faint);
      }
    }
    const migrations = [...between(task.migrations, (at) => at >= from, (at) => at > to)];
    for (const at of this.hasRoomFor(releases) ? migrations : []) this.migration(this.x(at), base - bar - 3);
    let lastDrawn = -Infinity;
    for (const job of between(task.misses, (one) => one.at >= from, (one) => one.deadline > to)) {
      if (this.x(job.at) - lastDrawn >= 10) this.miss(this.x(job.deadline), (lastDrawn = this.x(job.at)), base - height + 6);
    }
  }

  budget({ task, height }, base) {
    const points = task.budgets;
    const first = Math.max(firstWhere(points, (point) => point.at >= this.view.from) - 1, 0);
    const shown = points.slice(first, firstWhere(points, (point) => point.at > this.view.to) + 1);
    const y = (point) => base - 3 - Math.min(Math.max(point.budget / task.runtime, -0.15), 1.2) * (height - 9);
    const deadlines = [...new Set(shown.map((point) => point.deadline))];
    if (deadlines.length * ROOM_FOR_TICKS > this.width - GUTTER) {
      this.text("zoom in to see it", GUTTER + 4, base - 4, { colour: this.theme.faint });
      return;
    }
    const steps = shown.map((point, at) => `${shown[at - 1]?.part === point.part ? "L" : "M"}${this.x(point.at)} ${y(point)}`);
    this.stroke(steps.join(""), task.colour, 1.4);
    for (const deadline of this.hasRoomFor(deadlines) ? deadlines : []) this.serverDeadline(this.x(deadline), base);
  }

  row(row, base) {
    const top = base - row.height;
    if (row.kind === "title") {
      this.box(0, top, this.width, row.height, this.theme.shade);
      this.text(row.label, 8, base - 7, { room: this.width - 16 });
      return;
    }
    this.box(GUTTER, base, this.width, 0.6, this.theme.rule);
    const job = this.focus?.job;
    if (job && row.run === job.run && (row.task === job.task || this.focus.culprits.has(row.task))) {
      const tint = row.task === job.task ? `${job.task.colour}28` : `${this.theme.miss}22`;
      this.box(this.x(job.release), top + 1, this.x(job.at) - this.x(job.release), row.height - 1, tint);
    }
    if (row.kind === "cpu") this.spans(row.spans, base, row.height - 3, true);
    else this[row.kind](row, base);
    for (const [from, to] of row.run.gaps) this.box(this.x(from), top, this.x(to) - this.x(from), row.height + 1, `${this.theme.faint}50`);
    this.box(0, top, GUTTER - 4, row.height + 1, this.theme.paper);
    if (row.kind === "task") this.box(GUTTER - 13, base - 10, 7, 9, row.task.colour);
    const isLate = row.kind === "task" && row.task.misses.length > 0;
    const colour = row.kind === "budget" ? this.theme.faint : this.theme[isLate ? "miss" : "ink"];
    this.text(row.label, GUTTER - 18, base - 3, { colour, align: "right", room: GUTTER - 24 });
  }

  ticks() {
    const rough = 110 / this.pixelsPerNs;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = Math.max([1, 2, 5, 10].find((factor) => factor * power >= rough) * power, 1);
    const first = Math.ceil(this.view.from / step);
    const count = Math.min(Math.floor(this.view.to / step) - first + 1, 50);
    return Array.from({ length: count }, (_, index) => (first + index) * step);
  }

  /** `scrolled` is how far the rows have moved up under the axis and the pinned ones. */
  plot(rows, scrolled) {
    const pinned = rows.filter((row) => row.isPinned);
    for (const tick of this.ticks()) this.box(this.x(tick), 0, 1, this.height, this.theme.shade);
    for (const row of between(rows, (one) => one.bottom > scrolled, (one) => one.bottom - one.height > scrolled + this.height)) {
      if (!row.isPinned) this.row(row, AXIS_HEIGHT + row.bottom - scrolled);
    }
    if (pinned.length > 0) {
      this.box(0, AXIS_HEIGHT - 1, this.width, pinned.at(-1).bottom + 3, this.theme.paper);
      for (const row of pinned) this.row(row, AXIS_HEIGHT + row.bottom);
      this.box(0, AXIS_HEIGHT + pinned.at(-1).bottom + 1, this.width, 1.5, this.theme.faint);
    }
    const cursor = this.focus?.job.deadline ?? Infinity;
    this.wakeUps(rows, scrolled);
    if (cursor >= this.view.from && cursor <= this.view.to) this.box(this.x(cursor), 0, 1, this.height, this.theme.miss);
    this.box(0, 0, this.width, AXIS_HEIGHT - 1, this.theme.paper);
    for (const tick of this.ticks()) {
      this.text(formatTime(tick, 14), this.x(tick), 16, { colour: this.theme.faint, align: this.x(tick) > this.width - 30 ? "right" : "center" });
    }
  }

  legend(colour, hasSharing, delays) {
    let x = 2;
    const entry = (label, width, draw) => {
      draw(x);
      x += width + 22 + this.text(label, x + width + 6, 21, { colour: this.theme.faint });
    };
    for (const state of ["running", "throttled", "waiting", "asleep", ...delays]) entry(state, 22, (at) => this.state(state, at, 22, 23, colour));
    entry("release", 6, (at) => this.release(at + 3, 25, 18));
    entry("deadline", 6, (at) => this.deadline(at + 3, 25, 18));
    entry("scheduling deadline", 6, (at) => this.serverDeadline(at + 3, 21));
    entry("migration", 6, (at) => this.migration(at + 3, 17));
    entry("miss, until the job ends", 22, (at) => this.miss(at + 3, at + 22, 17));
    if (!hasSharing) return;
    entry("blocked", 22, (at) => this.state("blocked", at, 22, 23, colour));
    entry("holds a lock", 22, (at) => this.hold(at, at + 22, 19));
    entry("wakes", 8, (at) => this.wakeUp(at + 2, 8, 22));
  }
}
