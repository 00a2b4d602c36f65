// The timeline's state: its rows, the stretch in view, and the chosen job.
/* global AXIS_HEIGHT, CROSS_DEPTH, JobPanel, Painter, Tour, drawLegend, element, firstWhere, formatTime, isCrowded, jobAt, jobOf */
/* global layOutRows, matcherFor, readRun, storyOf, termsOf */
/* exported TimelineView */

class TimelineView {
  /** `page` has the search and the pins, and is told of each change. */
  constructor(data, page) {
    Object.assign(this, { data, page, focus: null, view: { from: data.window[0], to: data.window[1] } });
    this.runs = data.runs.map((run) => readRun(data, run));
    this.end = Math.max(...this.runs.map((run) => run.end));
    this.panel = new JobPanel(data, (task) => page.togglePin(task.name), (job) => this.goTo(job));
    const hasTask = (test) => this.runs.some((run) => run.tasks.some(test));
    element("timeline").hidden = false;
    element("show-budgets").defaultChecked = !isCrowded(this.runs);
    element("show-budgets").parentElement.hidden = !hasTask((task) => task.runtime > 0);
    element("longest-latency").hidden = !hasTask((task) => task.chains.size > 0);
    for (const button of document.querySelectorAll(".of-misses")) button.hidden = !hasTask((task) => task.misses.length > 0);
  }

  /** Call when the filter, the pins, the tick boxes, the theme or the window's size has changed. */
  layOut() {
    const { pins, search } = this.page;
    const matches = matcherFor(search, this.runs[0].tasks.map((task) => task.name));
    Object.assign(this, layOutRows(this.runs, pins, matches));
    this.tour = new Tour(this.runs, pins, matches, termsOf(search).length > 0);
    for (const button of document.querySelectorAll(".of-misses")) button.disabled = this.tour.misses.length === 0;
    element("longest-latency").disabled = !this.tour.hasChains;
    element("left-out").replaceChildren(...this.tour.leftOut(this.data));
    element("status").textContent = this.tour.statusAt(this.focus?.job);
    drawLegend(this.runs, this.data.palette[0]);
    this.draw();
  }

  draw() {
    const { clientWidth, clientHeight, scrollTop } = element("scroller");
    this.painter = new Painter(element("plot"), clientWidth, clientHeight, this);
    this.painter.plot(this.rows, scrollTop);
  }

  show(from, to) {
    const length = Math.min(Math.max(to - from, 10, this.end * 1e-13), this.end);
    const start = Math.min(Math.max(from, 0), this.end - length);
    this.view = { from: start, to: start + length };
    element("range").textContent = `${formatTime(Math.round(start), 7)} to ${formatTime(Math.round(start + length), 7)}`;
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

  /** As its run, task and number; null for none. */
  get jobKey() {
    const job = this.focus?.job;
    return job ? [this.runs.indexOf(job.run), job.task.id, job.number] : null;
  }

  jobWithKey(key) {
    const [run, task, number] = key ?? [];
    return jobOf(this.runs[run]?.byId[task], number);
  }

  /** With no job, it closes the panel. */
  choose(job) {
    this.focus = job ? storyOf(job) : null;
    element("status").textContent = this.tour.statusAt(job);
    this.panel.show(this.focus, job && this.runs.length > 1 ? `${job.run.label}: ` : "");
    this.show(this.view.from, this.view.to);
  }

  /** Chooses a job, and shows it with its deadline and the stages before it. */
  frame(job) {
    const start = job.at - Math.max(job.at - job.release, job.task.chains.get(job.number)?.latency ?? 0, 1);
    const length = job.at - start;
    const isVeryLate = length > 4 * (job.deadline - job.release);
    this.choose(job);
    this.show(start - length * (isVeryLate ? 0.1 : 1), job.at + length * (isVeryLate ? 0.1 : 1));
    this.scrollToRow();
  }

  goTo(job) {
    if (!job) return;
    this.frame(job);
    this.scrollToAnswer();
  }

  /** Chooses a job at the present zoom, and pans only if the job is out of view. */
  stepTo(job) {
    if (!job) return;
    this.choose(job);
    const half = (this.view.to - this.view.from) / 2;
    if (job.at < this.view.from || job.release > this.view.to) this.show(job.release - half, job.release + half);
    this.scrollToRow();
    this.scrollToAnswer();
  }

  /** The chosen job if any of it is in view. */
  get jobInView() {
    const job = this.focus?.job;
    return job?.at >= this.view.from && job.release <= this.view.to ? job : undefined;
  }

  stepThroughMisses(direction) {
    const job = this.jobInView;
    this.goTo(this.tour.step(direction, job, job?.release ?? this.view.from));
  }

  stepThroughJobs(direction) {
    const job = this.focus?.job;
    if (job) this.stepTo(job.task.endings[job.task.endings.indexOf(job) + direction]);
    else this.stepThroughRows(1);
  }

  /** To the job in the next row that is nearest in time to the chosen one. */
  stepThroughRows(direction) {
    const tasks = this.rows.filter((row) => row.kind === "task" && row.task.endings.length > 0).map((row) => row.task);
    const place = tasks.indexOf(this.focus?.job.task);
    const endings = tasks[place < 0 ? 0 : place + direction]?.endings ?? [];
    const time = Math.max(this.jobInView?.release ?? 0, this.view.from);
    this.stepTo(endings[firstWhere(endings, (job) => job.at >= time)] ?? endings.at(-1));
  }

  scrollToRow() {
    const row = this.focus && this.rows.find((one) => one.task === this.focus.job.task);
    if (!row || row.isPinned) return;
    const scroller = element("scroller");
    const covered = this.rows.filter((one) => one.isPinned).at(-1)?.bottom ?? 0;
    const room = scroller.clientHeight - AXIS_HEIGHT;
    const isInView = row.bottom - row.height - scroller.scrollTop >= covered && row.bottom - scroller.scrollTop <= room - 8;
    if (!isInView) scroller.scrollTop = row.bottom - (covered + room + row.height) / 2;
  }

  /** Scrolls the page, if it must, until the plot and the panel are both on the screen. */
  scrollToAnswer() {
    if (!this.focus) return;
    const [controls, plot, panel] = ["controls", "scroller", "job"].map((id) => element(id).getBoundingClientRect());
    const overhang = panel.bottom - document.documentElement.clientHeight;
    // With the buttons at the top, a taller panel for the next job need not move them again.
    if (plot.top < 0 || overhang > 0) window.scrollBy(0, Math.ceil(Math.max(controls.top - 6, overhang)));
  }

  /** What is at a point of the plot: a row, a time unless it is on the label, and perhaps a job. */
  pointAt({ offsetX: x, offsetY }) {
    const find = (y) => this.rows[firstWhere(this.rows, (one) => one.bottom >= y)];
    const y = offsetY - AXIS_HEIGHT + (find(offsetY - AXIS_HEIGHT)?.isPinned ? 0 : element("scroller").scrollTop);
    const row = offsetY > AXIS_HEIGHT ? find(y) : undefined;
    const time = x >= this.gutter - 4 ? this.view.from + (x - this.gutter) / this.painter.pixelsPerNs : undefined;
    if (!row || time === undefined) return { row, time };
    const isAmongCrosses = row.kind === "task" && y - (row.bottom - row.height) <= 2 * CROSS_DEPTH;
    const cross = isAmongCrosses ? this.painter.crossesOf(row.task).find((one) => Math.abs(one.x - x) <= 4.5) : undefined;
    return { row, time, isOnCross: Boolean(cross), job: cross?.job ?? jobAt(row, time, 4 / this.painter.pixelsPerNs) };
  }
}
