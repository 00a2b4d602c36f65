// Draws rows on a canvas. A `view` maps the times from `from` to `to` onto the plot's width.
/* global between, firstWhere, formatTime */
/* exported AXIS_HEIGHT, CROSS_DEPTH, Painter */

const AXIS_HEIGHT = 24;
const BAR = 14;
// In pixels between marks: the least for arrows, and for ticks.
const ROOM_FOR_ARROWS = 16;
const ROOM_FOR_TICKS = 6;
const ROOM_FOR_CROSSES = 9;
// From a row's top to the middle of its crosses.
const CROSS_DEPTH = 6;

class Painter {
  /** Labels go in the `gutter`, left of the plot. `focus` is null, or a job and the tasks that delayed it. */
  constructor(canvas, width, height, { view, gutter = 0, focus = null } = {}) {
    const scale = window.devicePixelRatio;
    Object.assign(canvas, { width: width * scale, height: height * scale });
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    const style = getComputedStyle(canvas);
    const names = ["paper", "ink", "faint", "rule", "shade", "miss", "waiting-opacity", "faded-opacity"];
    this.theme = Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]));
    this.pen = canvas.getContext("2d");
    this.pen.scale(scale, scale);
    this.pen.font = "12px system-ui, sans-serif";
    Object.assign(this, { width, height, view, gutter, focus, room: width - gutter });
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
    return (this.room - 10) / (this.view.to - this.view.from);
  }

  /** Far-off times are drawn just outside, since a canvas loses precision on huge coordinates. */
  x(time) {
    return Math.min(Math.max(this.gutter + (time - this.view.from) * this.pixelsPerNs, -1e5), 1e5);
  }

  box(x, y, width, height, fill) {
    this.pen.fillStyle = fill;
    this.pen.fillRect(x, y, width, height);
  }

  stroke(path, colour, width = 1) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    this.pen.stroke(new Path2D(path));
  }

  widthOf(text) {
    return this.pen.measureText(text).width;
  }

  /** A text is never cut here, where what tells it from others is unknown. It is squeezed into `room`. */
  text(content, x, y, { colour = this.theme.ink, align = "left", room = this.width } = {}) {
    Object.assign(this.pen, { fillStyle: colour, textAlign: align });
    this.pen.fillText(content, x, y, room);
  }

  /** Writes the first of these texts that fits, if any does. */
  label(choices, x, y, options) {
    const text = choices.find((choice) => this.widthOf(choice) <= options.room * 1.15);
    if (text) this.text(text, x, y, options);
  }

  state(state, x, width, base, colour, bar = BAR) {
    if (state === "running" || state === "throttled") {
      this.box(x, base - bar, width, bar, state === "running" ? colour : this.hatch);
    } else if (state === "waiting") {
      const opacity = this.pen.globalAlpha;
      this.pen.globalAlpha *= this.theme["waiting-opacity"];
      this.box(x, base - 4, width, 4, colour);
      this.pen.globalAlpha = opacity;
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
  gap(x, y, width, height) { this.box(x, y, width, height, `${this.theme.faint}40`); }

  hold(from, to, y, label) {
    this.stroke(`M${from} ${y}v-3H${to}v3`, this.theme.ink);
    if (label) this.label([label], (from + to) / 2, y - 5, { align: "center", room: to - from });
  }

  wakeUp(x, from, to) {
    this.stroke(`M${x} ${from}Q${x + 9} ${(from + to) / 2} ${x} ${to}m-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0`, this.theme.faint);
  }

  wakeUps(rows, scrolled) {
    const middles = new Map(rows.filter((row) => row.kind === "task").map((row) => [row.task, AXIS_HEIGHT + row.bottom - (row.isPinned ? 0 : scrolled) - 7]));
    for (const run of new Set(rows.map((row) => row.run))) {
      const shown = [...between(run?.wakeUps ?? [], (one) => one.at >= this.view.from, (one) => one.at > this.view.to)].filter((one) => middles.has(one.by) && middles.has(one.task));
      const job = this.focus?.job;
      const isOfJob = ({ by, task, at }) => job && (by === job.task || task === job.task) && at >= job.release && at <= job.at;
      const drawn = shown.length * ROOM_FOR_TICKS < this.room ? shown : shown.filter(isOfJob).slice(0, 100);
      for (const { by, task, at } of drawn) this.wakeUp(this.x(at), middles.get(by), middles.get(task));
    }
  }

  /** Whether marks of which this many are in view can be told apart. */
  hasRoomFor(marks) {
    return marks.length * ROOM_FOR_ARROWS < this.room;
  }

  /** With a job in focus, the other tasks of its run fade, except while they delayed it. */
  opacityOf(span) {
    if (!this.focus?.fadesOthers || span.task === this.focus.job.task) return 1;
    const { job, culprits } = this.focus;
    const delayedIt = culprits.has(span.task) && span.to > job.release && span.from < job.at;
    return job.run.byId[span.task.id] === span.task && !delayedIt ? Number(this.theme["faded-opacity"]) : 1;
  }

  /** Spans narrower than a pixel blend, so a fast task is a shade as dark as its load. */
  spans(spans, base, bar, labelled) {
    const { from, to } = this.view;
    const shown = [...between(spans, (one) => one.to > from, (one) => one.from >= to)];
    const crowding = (shown.length * 3) / this.room;
    const load = new Map();
    for (const span of shown) {
      const x = Math.max(this.x(span.from), this.gutter);
      const width = Math.min(this.x(span.to), this.width) - x;
      if (crowding > 1 && width < 1) {
        const cell = load.get(Math.floor(x)) ?? { span, busy: 0 };
        if (span.state === "running") load.set(Math.floor(x), { span, busy: cell.busy + width });
        continue;
      }
      this.pen.globalAlpha = this.opacityOf(span);
      this.state(span.state, x, Math.max(width, 0.6), base, span.task.colour, bar);
      if (labelled && span.state === "running" && bar >= 12 && width > 24) {
        this.label([span.task.wideName, span.task.narrowName], x + 3, base - 3, { colour: span.task.colour === "#0072b2" ? "#fff" : "#000", room: width - 6 });
      }
    }
    for (const [x, { span, busy }] of load) {
      this.pen.globalAlpha = Math.min(0.2 + busy, 1) * this.opacityOf(span);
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
      this.hold(Math.max(this.x(hold.from), this.gutter), Math.min(this.x(hold.to), this.width), base - bar - 1, height > 30 && hold.lock.name);
    }
    const releases = [...between(task.releases, (job) => job.deadline >= from && job.at >= from - (to - from), (job) => job.release > to)];
    for (const job of releases) {
      if (this.hasRoomFor(releases)) {
        this.release(this.x(job.release), base, height - 6);
        this.deadline(this.x(job.deadline), base, height - 6);
      } else if (releases.length * ROOM_FOR_TICKS < this.room) {
        this.box(this.x(job.release), base - bar - 4, 1, 3, this.theme.faint);
      }
    }
    const migrations = [...between(task.migrations, (at) => at >= from, (at) => at > to)];
    for (const at of this.hasRoomFor(releases) ? migrations : []) this.migration(this.x(at), base - bar - 3);
    for (const { x, end } of this.crossesOf(task)) this.miss(x, end, base - height + CROSS_DEPTH);
  }

  /**
   * The crosses to draw in a task's row, each with its job and the end of its line. Misses that are
   * too close to tell apart share one cross, and so do all that were due before the view.
   */
  crossesOf(task) {
    const crosses = [];
    for (const job of between(task.misses, (one) => one.at >= this.view.from, (one) => one.deadline > this.view.to)) {
      const [x, end, last] = [job.deadline < this.view.from ? -ROOM_FOR_CROSSES : this.x(job.deadline), this.x(job.at), crosses.at(-1)];
      if (!last || x - last.x >= ROOM_FOR_CROSSES) crosses.push({ job, x, end });
      else Object.assign(last, { end }, job === this.focus?.job ? { job, x } : {});
    }
    return crosses;
  }

  budget({ task, height }, base) {
    const points = task.budgets;
    const first = Math.max(firstWhere(points, (point) => point.at >= this.view.from) - 1, 0);
    const shown = points.slice(first, firstWhere(points, (point) => point.at > this.view.to) + 1);
    const y = (point) => base - 3 - Math.min(Math.max(point.budget / task.runtime, -0.15), 1.2) * (height - 9);
    const deadlines = [...new Set(shown.map((point) => point.deadline))];
    if (deadlines.length * ROOM_FOR_TICKS > this.room) {
      this.text("zoom in to see it", this.gutter + 4, base - 4, { colour: this.theme.faint });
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
    this.box(this.gutter, base, this.width, 0.6, this.theme.rule);
    const job = this.focus?.job;
    if (job && row.run === job.run && (row.task === job.task || this.focus.culprits.has(row.task))) {
      const tint = row.task === job.task ? `${job.task.colour}28` : `${this.theme.miss}22`;
      this.box(this.x(job.release), top + 1, this.x(job.at) - this.x(job.release), row.height - 1, tint);
    }
    for (const { from, to } of between((row.task ?? row.run).gaps, (gap) => gap.to > this.view.from, (gap) => gap.from > this.view.to)) {
      this.gap(this.x(from), top, this.x(to) - this.x(from), row.height);
    }
    if (row.kind === "cpu") this.spans(row.spans, base, row.height - 3, true);
    else this[row.kind](row, base);
    this.box(0, top, this.gutter - 4, row.height + 1, this.theme.paper);
    if (row.kind === "task") this.box(this.gutter - 13, base - 10, 7, 9, row.task.colour);
    const isLate = row.kind === "task" && row.task.allMisses > 0;
    const colour = row.kind === "budget" ? this.theme.faint : this.theme[isLate ? "miss" : "ink"];
    this.text(row.label, this.gutter - 18, base - 3, { colour, align: "right", room: this.gutter - 22 });
  }

  ticks() {
    const rough = Math.min(110, this.room / 2.5) / this.pixelsPerNs;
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
    let free = 0;
    for (const tick of this.ticks()) {
      const width = this.widthOf(formatTime(tick, 14));
      const left = Math.min(this.x(tick) - width / 2, this.width - width - 2);
      if (left < free) continue;
      this.text(formatTime(tick, 14), left, 16, { colour: this.theme.faint });
      free = left + width + 8;
    }
  }
}
