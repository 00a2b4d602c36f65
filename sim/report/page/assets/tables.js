// Sorts and filters the tables.
/* exported Tables, matcherFor */

const UNITS = { ns: 1, us: 1e3, ms: 1e6, s: 1e9, min: 6e10, h: 3.6e12 };

/** As `--tasks`: a term between commas is a task's whole name, or else a part of any. */
function matcherFor(search, names) {
  const terms = search.split(",").map((term) => term.trim()).filter((term) => term !== "");
  const tests = terms.map((term) => (names.includes(term) ? (name) => name === term : (name) => name.toLowerCase().includes(term.toLowerCase())));
  return (name) => tests.length === 0 || tests.some((test) => test(name));
}

/** NaN for a cell that is no figure. */
function figureIn(text) {
  const [, number, unit] = /^(?:over )?(-?\d[\d.]*(?:e[-+]?\d+)?)([a-z]*)(?:$|%| ±)/.exec(text) ?? [];
  return Number(number) * (unit ? UNITS[unit] : 1);
}

function compareCells(a, b) {
  const [first, second] = [figureIn(a), figureIn(b)];
  if (Number.isNaN(first) && Number.isNaN(second)) return a.localeCompare(b, "en", { numeric: true });
  return Number.isNaN(first) - Number.isNaN(second) ? Number.isNaN(second) - Number.isNaN(first) : first - second;
}

class Tables {
  /** `onTask` is called with the name that was clicked. */
  constructor(onTask) {
    this.all = [...document.querySelectorAll("table.results")];
    this.ofTasks = this.all.filter((table) => table.tHead.rows[1].cells[0].textContent === "task");
    for (const table of this.all) {
      for (const title of table.tHead.rows[1].cells) {
        title.onclick = () => Tables.sort(table, title);
        title.onkeydown = (event) => event.key === "Enter" && Tables.sort(table, title);
      }
    }
    for (const row of onTask ? this.ofTasks.flatMap(Tables.rowsOf) : []) {
      Object.assign(row.cells[0], { title: "Pin its row in the timeline", onclick: () => onTask(row.cells[0].textContent) });
    }
  }

  /** The total keeps its place. */
  static rowsOf(table) {
    return [...table.tBodies[0].rows].filter((row) => row.cells[0].textContent !== "(all)");
  }

  static sort(table, title) {
    const first = title.classList.contains("text") ? "ascending" : "descending";
    const order = { ascending: "descending", descending: "ascending" }[title.getAttribute("aria-sort")] ?? first;
    for (const other of title.parentElement.cells) other.removeAttribute("aria-sort");
    title.setAttribute("aria-sort", order);
    const text = (row) => row.cells[title.cellIndex]?.textContent ?? "";
    table.tBodies[0].prepend(...Tables.rowsOf(table).sort((a, b) => compareCells(text(a), text(b)) * (order === "ascending" ? 1 : -1)));
  }

  /** On a page without tasks, any text of a row may match. */
  filter(search, pins) {
    for (const table of this.ofTasks.length > 0 ? this.ofTasks : this.all) {
      const textsOf = (row) => (this.ofTasks.length > 0 ? [row.cells[0]] : [...row.querySelectorAll(".text")]).map((cell) => cell.textContent);
      const rows = Tables.rowsOf(table);
      const matches = matcherFor(search, rows.flatMap(textsOf));
      for (const row of rows) {
        row.classList.toggle("pinned", pins.has(row.cells[0].textContent));
        row.hidden = textsOf(row).length > 0 && !textsOf(row).some(matches) && !row.classList.contains("pinned");
      }
    }
  }
}
