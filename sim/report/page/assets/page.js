// What the tables and the timeline share, and the address that keeps it.
/* global Tables, TimelineView, element */

class Page {
  constructor(data) {
    this.data = data;
    this.timeline = data.runs.length > 0 ? new TimelineView(data, this) : null;
    this.tables = new Tables(this.timeline && ((name) => this.togglePin(name)));
    element("search").hidden = !this.timeline && !document.querySelector("td.text:first-child");
    element("search").oninput = () => this.update();
    window.onhashchange = () => this.recall();
    this.recall();
  }

  get search() {
    return element("search").value;
  }

  togglePin(name) {
    if (!this.pins.delete(name)) this.pins.add(name);
    this.update();
  }

  update() {
    this.tables.filter(this.search, this.pins);
    this.timeline?.layOut();
    this.timeline?.draw();
    this.remember();
  }

  recall() {
    const address = new URLSearchParams(location.hash.slice(1));
    const [from, to] = ["from", "to"].map((key) => Number(address.get(key) ?? NaN));
    element("search").value = address.get("find") ?? (location.hash ? "" : this.data.search);
    this.pins = new Set(address.getAll("pin"));
    this.update();
    if (!this.timeline) return;
    this.timeline.jobKey = to > from ? address.get("job")?.split("-").map(Number) : this.data.job;
    this.timeline.show(...(to > from ? [from, to] : this.data.window));
  }

  /** After a pause, since browsers limit how often the address may change. */
  remember() {
    clearTimeout(this.pending);
    this.pending = setTimeout(() => {
      const { view, jobKey } = this.timeline ?? {};
      const address = new URLSearchParams(view ? { from: Math.round(view.from), to: Math.round(view.to) } : {});
      if (jobKey) address.set("job", jobKey.join("-"));
      if (this.search) address.set("find", this.search);
      for (const name of this.pins) address.append("pin", name);
      if (`${address}` !== location.hash.slice(1)) history.replaceState(null, "", `#${address}`);
    }, 200);
  }
}

function start() {
  const root = document.documentElement.dataset;
  root.theme = window.matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const page = new Page(JSON.parse(element("data").textContent));
  element("theme").onclick = () => {
    root.theme = root.theme === "dark" ? "light" : "dark";
    page.timeline?.draw();
  };
}

start();
