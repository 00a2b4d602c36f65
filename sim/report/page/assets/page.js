// The page's controls.
/* global AXIS_HEIGHT, GUTTER, Painter, describeAt, describeJob, firstWhere, formatTime, readRun */

const element = (id) => document.getElementById(id);

class TimelineView {
  constructor(data) {
    this.palette = data.palette;
    this.runs = data.runs.map((run) => readRun(data, run));
    this.end = Math.max(...this.runs.map((run) => run.end));
    this.misses = this.runs.flatMap((run) => run.tasks.flatMap((task) => task.misses)).sort((a, b) => a.at - b.at);
    this.missShown = -1;
    this.crowded = this.runs.reduce((sum, run) => sum + run.tasks.length, 0) > 16;
    element("timeline").hidden = false;
    element("show-budgets").checked = !this.crowded;
    element("next-miss").disabled = element("previous-miss").disabled = this.misses.length === 0;
    this.layOut();
    this.show(...data.window);
    this.listen();
  }

  layOut() {
    this.rows = [];
    const add = (row) => this.rows.push({ ...row, bottom: (this.rows.at(-1)?.bottom ?? 0) + row.height });
    for (const run of this.runs) {
      if (this.runs.length > 1) add({ kind: "title", label: run.label, height: 24 });
      for (const [cpu, spans] of element("show-cpus").checked ? run.cpus.entries() : []) {
        add({ kind: "cpu", run, spans, label: `CPU ${cpu}`, height: run.cpus.length > 16 ? 12 : 19 });
      }
      for (const task of element("show-tasks").checked ? run.tasks : []) {
        add({ kind: "task", run, task, label: task.name, height: this.crowded ? 21 : 32 });
        if (task.runtime > 0 && element("show-budgets").checked) add({ kind: "budget", run, task, label: "budget", height: 26 });
      }
    }
    element("sheet").style.height = `${AXIS_HEIGHT + (this.rows.at(-1)?.bottom ?? 0) + 8}px`;
  }

  draw() {
    const { clientWidth, clientHeight, scrollTop } = element("scroller");
    this.painter = new Painter(element("plot"), clientWidth, clientHeight, this.view);
    this.painter.plot(this.rows, scrollTop, this.misses[this.missShown]?.deadline ?? null);
    new Painter(element("legend"), clientWidth, 30, this.view).legend(this.palette[0], this.runs.some((run) => run.resources.length + run.wakeUps.length > 0));
  }

  show(from, to) {
    const length = Math.min(Math.max(to - from, 10, this.end * 1e-13), this.end);
    const start = Math.min(Math.max(from, 0), this.end - length);
    this.view = { from: start, to: start + length };
    element("range").value = `${formatTime(Math.round(start), 7)} to ${formatTime(Math.round(start + length), 7)}`;
    this.draw();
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
    const current = this.misses[this.missShown];
    const inView = current && current.at >= this.view.from && current.at <= this.view.to;
    const next = inView ? this.missShown + direction : firstWhere(this.misses, (job) => job.at >= this.view.from) + Math.min(direction, 0);
    this.missShown = (next + count) % count;
    const job = this.misses[this.missShown];
    const row = this.rows.find((one) => one.task === job.task);
    if (row) element("scroller").scrollTop = row.bottom - element("scroller").clientHeight / 2;
    const where = this.runs.length > 1 ? `${job.run.label}: ` : "";
    element("status").textContent = `Miss ${this.missShown + 1} of ${count} shown here. ${where}${job.task.name}, ${describeJob(job).join(", ")}.`;
    const reach = Math.min(job.at - job.release, 4 * (job.deadline - job.release));
    this.show(job.at - 2 * reach, job.at + reach);
  }

  hover(event) {
    const y = event.offsetY - AXIS_HEIGHT + element("scroller").scrollTop;
    const row = this.rows[firstWhere(this.rows, (one) => one.bottom >= y)];
    const lines = row && event.offsetX >= GUTTER && event.offsetY > AXIS_HEIGHT ? describeAt(row, this.timeAt(event)) : [];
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
    };
    element("timeline").onkeydown = (event) => event.ctrlKey || event.metaKey || keys[event.key]?.();
    element("timeline").onchange = () => {
      this.layOut();
      this.draw();
    };
    element("scroller").onscroll = window.onresize = () => this.draw();

    const plot = element("plot");
    plot.onpointerdown = (event) => plot.setPointerCapture(event.pointerId);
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

function start() {
  const root = document.documentElement.dataset;
  root.theme = window.matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const data = JSON.parse(element("data").textContent);
  const timeline = data.runs.length > 0 ? new TimelineView(data) : null;
  element("theme").onclick = () => {
    root.theme = root.theme === "dark" ? "light" : "dark";
    timeline?.draw();
  };
}

start();
