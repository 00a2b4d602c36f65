// The timeline's rows and controls.
/* global AXIS_HEIGHT, GUTTER, Painter, describeAt, firstWhere, formatTime, jobAt, matcherFor, readRun, showJob, storyOf */
/* exported TimelineView */

const element = (id) => document.getElementById(id);

class TimelineView {
  /** `page` has the search and the pins, and is told of each change. */
  constructor(data, page) {
    this.page = page;
    this.palette = data.palette;
    this.runs = data.runs.map((run) => readRun(data, run));
    this.end = Math.max(...this.runs.map((run) => run.end));
    this.misses = this.runs.flatMap((run) => run.tasks.flatMap((task) => task.misses)).sort((a, b) => a.at - b.at);
    this.focus = null;
    this.view = { from: data.window[0], to: data.window[1] };
    this.crowded = this.runs.reduce((sum, run) => sum + run.tasks.length, 0) > 16;
    element("timeline").hidden = false;
    element("show-budgets").checked = !this.crowded;
    element("next-miss").disabled = element("previous-miss").disabled = this.misses.length === 0;
    this.listen();
  }

  /** Pinned tasks come first, and many CPUs last. */
  layOut() {
    const { pins, search } = this.page;
    const matches = matcherFor(search, this.runs[0].tasks.map((task) => task.name));
    const rowsOf = (run, task, label = task.name) => [
      { kind: "task", run, task, label, height: this.crowded ? 21 : 32 },
      ...(task.runtime > 0 && element("show-budgets").checked ? [{ kind: "budget", run, task, label: "budget", height: 26 }] : []),
    ];
    const pinned = [...pins].flatMap((name) => this.runs.flatMap((run) => run.tasks.filter((task) => task.name === name).flatMap((task) => rowsOf(run, task, `● ${this.prefixOf(run)}${name}`))));
    this.rows = pinned.map((row) => ({ ...row, isPinned: true }));
    for (const run of this.runs) {
      const cpus = (element("show-cpus").checked ? run.cpus : []).map((spans, cpu) => ({ kind: "cpu", run, spans, label: `CPU ${cpu}`, height: run.cpus.length > 16 ? 13 : 19 }));
      const tasks = (element("show-tasks").checked ? run.tasks : []).filter((task) => matches(task.name) && !pins.has(task.name)).flatMap((task) => rowsOf(run, task));
      if (this.runs.length > 1) this.rows.push({ kind: "title", label: run.label, height: 24 });
      this.rows.push(...(cpus.length > 8 ? [...tasks, ...cpus] : [...cpus, ...tasks]));
    }
    this.rows.reduce((above, row) => (row.bottom = above + row.height), 0);
    element("sheet").style.height = `${AXIS_HEIGHT + (this.rows.at(-1)?.bottom ?? 0) + 8}px`;
  }

  prefixOf(run) {
    return this.runs.length > 1 ? `${run.label}: ` : "";
  }

  /** As its run, task and number; null for none. */
  get jobKey() {
    const job = this.focus?.job;
    return job ? [this.runs.indexOf(job.run), job.task.id, job.number] : null;
  }

  set jobKey(key) {
    const [run, task, number] = key ?? [];
    this.choose(this.runs[run]?.byId[task]?.endings.find((job) => job.number === number));
    this.reveal();
  }

  choose(job) {
    this.focus = job ? storyOf(job) : null;
    const place = this.misses.indexOf(job);
    element("status").textContent = place < 0 ? "" : `Miss ${place + 1} of ${this.misses.length} shown here, in ${job.task.name}.`;
    showJob(element("job"), this.focus, job && this.prefixOf(job.run), (name) => this.page.togglePin(name));
  }

  reveal() {
    const row = this.focus && this.rows.find((one) => one.task === this.focus.job.task);
    const scroller = element("scroller");
    if (row && !row.isPinned) scroller.scrollTop = row.bottom < scroller.clientHeight * 0.7 ? 0 : row.bottom - scroller.clientHeight / 2;
  }

  draw() {
    const { clientWidth, clientHeight, scrollTop } = element("scroller");
    this.painter = new Painter(element("plot"), clientWidth, clientHeight, this.view, this.focus);
    this.painter.plot(this.rows, scrollTop);
    const hasSharing = this.runs.some((run) => run.resources.length + run.wakeUps.length > 0);
    const delays = ["waking", "interrupted"].filter((state) => this.runs.some((run) => run.states.has(state)));
    new Painter(element("legend"), clientWidth, 30, this.view).legend(this.palette[0], hasSharing, delays);
  }

  show(from, to) {
    const length = Math.min(Math.max(to - from, 10, this.end * 1e-13), this.end);
    const start = Math.min(Math.max(from, 0), this.end - length);
    this.view = { from: start, to: start + length };
    element("range").value = `${formatTime(Math.round(start), 7)} to ${formatTime(Math.round(start + length), 7)}`;
    this.draw();
    this.page.remember();
  }

  zoom(factor, around = (this.view.from + this.view.to) / 2) {
    this.show(around - (around - this.view.from) * factor, around + (this.view.to - around) * factor);
  }

  pan(pixels) {
    const shift = pixels / this.painter.pixelsPerNs;
    this.show(this.view.from + shift, this.view.to + shift);
  }

  timeAt(event) {
    return this.view.from + (event.offsetX - GUTTER) / this.painter.pixelsPerNs;
  }

  jump(direction) {
    const count = this.misses.length;
    if (count === 0) return;
    const shown = this.misses.indexOf(this.focus?.job);
    const inView = shown >= 0 && this.focus.job.at >= this.view.from && this.focus.job.at <= this.view.to;
    const next = inView ? shown + direction : firstWhere(this.misses, (job) => job.at >= this.view.from) + Math.min(direction, 0);
    const job = this.misses[(next + count) % count];
    this.choose(job);
    this.reveal();
    const reach = Math.min(job.at - job.release, 4 * (job.deadline - job.release));
    this.show(job.at - 2 * reach, job.at + reach);
  }

  rowAt(event) {
    const find = (y) => this.rows[firstWhere(this.rows, (one) => one.bottom >= y)];
    const y = event.offsetY - AXIS_HEIGHT;
    if (y <= 0) return undefined;
    return find(y)?.isPinned ? find(y) : find(y + element("scroller").scrollTop);
  }

  click(event) {
    const row = this.rowAt(event);
    if (event.offsetX < GUTTER) {
      if (row?.task) this.page.togglePin(row.task.name);
      return;
    }
    this.choose(row && jobAt(row, this.timeAt(event), 4 / this.painter.pixelsPerNs));
    this.show(this.view.from, this.view.to);
  }

  hover(event) {
    const row = this.rowAt(event);
    const lines = row && event.offsetX >= GUTTER ? describeAt(row, this.timeAt(event)) : [];
    const tip = Object.assign(element("tip"), { textContent: lines.join("\n"), hidden: lines.length === 0 });
    tip.style.left = `${Math.max(Math.min(event.clientX + 14, window.innerWidth - tip.offsetWidth - 24), 0)}px`;
    tip.style.top = `${event.clientY + tip.offsetHeight + 24 > window.innerHeight ? event.clientY - tip.offsetHeight - 12 : event.clientY + 16}px`;
  }

  listen() {
    const actions = {
      "zoom-in": () => this.zoom(0.5),
      "zoom-out": () => this.zoom(2),
      "zoom-all": () => this.show(0, this.end),
      "next-miss": () => this.jump(1),
      "previous-miss": () => this.jump(-1),
    };
    for (const [id, action] of Object.entries(actions)) element(id).onclick = action;
    const keys = {
      "+": actions["zoom-in"], "=": actions["zoom-in"], "-": actions["zoom-out"], n: actions["next-miss"], p: actions["previous-miss"],
      ArrowLeft: () => this.pan(-100), ArrowRight: () => this.pan(100),
      Escape: () => {
        this.choose(null);
        this.pan(0);
      },
    };
    element("timeline").onkeydown = (event) => event.ctrlKey || event.metaKey || keys[event.key]?.();
    element("timeline").onchange = () => {
      this.layOut();
      this.draw();
    };
    element("scroller").onscroll = window.onresize = () => this.draw();

    const plot = element("plot");
    let pressedAt = 0;
    plot.onpointerdown = (event) => {
      pressedAt = event.clientX;
      plot.setPointerCapture(event.pointerId);
    };
    plot.onclick = (event) => Math.abs(event.clientX - pressedAt) < 4 && this.click(event);
    plot.onpointermove = (event) => (event.buttons & 1 ? this.pan(-event.movementX) : this.hover(event));
    plot.onpointerleave = () => (element("tip").hidden = true);
    plot.ondblclick = (event) => this.zoom(event.shiftKey ? 2 : 0.5, this.timeAt(event));
    plot.onwheel = (event) => {
      if (event.ctrlKey || event.metaKey) this.zoom(Math.exp(event.deltaY / 300), this.timeAt(event));
      else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX);
      else return;
      event.preventDefault();
    };
  }
}
