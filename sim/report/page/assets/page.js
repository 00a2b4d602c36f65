// What the tables and the timeline share: the filter, the pins and the theme.
/* global ChartReader, Tables, TimelineView, element, listenToTimeline, onKeys, recallView, rememberView */

class Page {
  constructor(data) {
    this.data = data;
    this.prefersDark = window.matchMedia("(prefers-color-scheme: dark)");
    this.timeline = data.runs.length > 0 ? new TimelineView(data, this) : null;
    this.tables = new Tables(this.timeline && ((name) => this.togglePin(name)), () => this.remember());
    this.charts = [...document.querySelectorAll(".chart")].map((figure) => new ChartReader(figure));
    element("search").hidden = !this.timeline && !document.querySelector("td.text:first-child");
    if (this.tables.ofTasks.length === 0) element("search").placeholder = "Filter the table's rows";
    this.listen();
    recallView(this);
  }

  listen() {
    element("search").oninput = this.prefersDark.onchange = () => this.update();
    element("theme").onclick = () => {
      this.theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
      this.update();
    };
    onKeys(document, { "/": () => element("search").focus() }, (event) => event.target !== element("search") && !element("search").hidden);
    document.addEventListener("scroll", () => this.remember(), { capture: true });
    window.onhashchange = () => recallView(this);
    if (this.timeline) listenToTimeline(this.timeline, this);
  }

  get search() {
    return element("search").value;
  }

  togglePin(name) {
    if (!this.pins.delete(name)) this.pins.add(name);
    this.update();
  }

  /** Until the user chooses a theme, the page follows the system's. */
  update() {
    document.documentElement.dataset.theme = this.theme ?? (this.prefersDark.matches ? "dark" : "light");
    element("found").textContent = this.tables.filter(this.search, this.pins);
    this.timeline?.layOut();
    this.remember();
  }

  /** After a pause, since browsers limit how often the address may change. */
  remember() {
    clearTimeout(this.pending);
    this.pending = setTimeout(() => rememberView(this), 150);
  }
}

window.page = new Page(JSON.parse(element("data").textContent));
