// Sorts and filters the tables.
/* global actionButton, counted, onKeys */
/* exported Tables, matcherFor, termsOf */

const UNITS = { ns: 1, us: 1e3, ms: 1e6, s: 1e9, min: 6e10, h: 3.6e12 };

function termsOf(search) {
  return search.split(",").map((term) => term.trim()).filter((term) => term !== "");
}

/** As `--tasks`: a term between commas is a task's whole name, or else a part of any. */
function matcherFor(search, names) {
  const tests = termsOf(search).map((term) => (names.includes(term) ? (name) => name === term : (name) => name.toLowerCase().includes(term.toLowerCase())));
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
  /** `onTask` is called with the name that was clicked, and `onSort` after a click on a title. */
  constructor(onTask, onSort) {
    this.all = [...document.querySelectorAll("table.results")];
    this.ofTasks = this.all.filter((table) => Tables.titlesOf(table)[0].textContent === "task");
    this.unsorted = this.all.map(Tables.rowsOf);
    this.all.forEach((table, index) => {
      for (const title of Tables.titlesOf(table)) {
        title.onclick = () => {
          const isAscending = title.hasAttribute("aria-sort") ? title.getAttribute("aria-sort") === "descending" : title.classList.contains("text");
          this.sort(index, title.cellIndex, isAscending ? "ascending" : "descending");
          onSort();
        };
      }
    });
    for (const table of onTask ? this.ofTasks : []) Tables.offerPins(table, onTask);
  }

  static titlesOf(table) {
    return [...table.tHead.rows[1].cells];
  }

  /** The total keeps its place. */
  static rowsOf(table) {
    return [...table.tBodies[0].rows].filter((row) => row.cells[0].textContent !== "(all)");
  }

  static pinButtonsOf(table) {
    return [...table.querySelectorAll("tbody tr:not([hidden]) button")];
  }

  /** Tab stops at one name only, so that it need not pass hundreds. The arrow keys reach the rest. */
  static offerPins(table, onTask) {
    for (const { cells: [cell] } of Tables.rowsOf(table)) {
      const name = cell.textContent;
      cell.replaceChildren(actionButton(name, "Pin its row in the timeline"));
      cell.onclick = () => {
        cell.firstChild.focus();
        onTask(name);
      };
    }
    const move = (step) => () => {
      const buttons = Tables.pinButtonsOf(table);
      buttons[Math.min(Math.max(buttons.indexOf(document.activeElement) + step, 0), buttons.length - 1)].focus();
    };
    onKeys(table.tBodies[0], { ArrowDown: move(1), ArrowUp: move(-1), Home: move(-Infinity), End: move(Infinity) });
    table.tBodies[0].addEventListener("focusin", (event) => Tables.setTabStop(table, event.target));
  }

  static setTabStop(table, stop = Tables.pinButtonsOf(table)[0]) {
    for (const button of table.tBodies[0].querySelectorAll("button")) button.tabIndex = button === stop ? 0 : -1;
  }

  /** With no column, the rows go back to their first order. */
  sort(index, column, order) {
    const table = this.all[index];
    const rows = [...this.unsorted[index]];
    for (const title of Tables.titlesOf(table)) title.removeAttribute("aria-sort");
    if (Tables.titlesOf(table)[column]) {
      Tables.titlesOf(table)[column].setAttribute("aria-sort", order);
      const text = (row) => row.cells[column]?.textContent ?? "";
      rows.sort((a, b) => compareCells(text(a), text(b)) * (order === "ascending" ? 1 : -1));
    }
    table.tBodies[0].prepend(...rows);
    Tables.setTabStop(table);
  }

  /** For each sorted table, as in "0-3-descending": the table, the column and the order. */
  get orders() {
    return this.all.flatMap((table, index) => {
      const title = table.querySelector("[aria-sort]");
      return title ? [`${index}-${title.cellIndex}-${title.getAttribute("aria-sort")}`] : [];
    });
  }

  set orders(orders) {
    this.all.forEach((table, index) => {
      const [, column, order] = orders.find((one) => one.startsWith(`${index}-`))?.split("-") ?? [];
      if (column || table.querySelector("[aria-sort]")) this.sort(index, Number(column), order === "ascending" ? order : "descending");
    });
  }

  /** Returns a sentence on what was found. On a page without tasks, any text of a row may match. */
  filter(search, pins) {
    const hasTasks = this.ofTasks.length > 0;
    const tables = hasTasks ? this.ofTasks : this.all;
    const textsOf = (row) => (hasTasks ? [row.cells[0]] : [...row.querySelectorAll(".text")]).map((cell) => cell.textContent);
    const rows = tables.flatMap(Tables.rowsOf).filter((row) => textsOf(row).length > 0);
    const texts = [...new Set(rows.flatMap(textsOf))];
    const matches = matcherFor(search, texts);
    for (const row of rows) {
      const isPinned = pins.has(row.cells[0].textContent);
      row.classList.toggle("pinned", isPinned);
      row.querySelector("button")?.setAttribute("aria-pressed", isPinned);
      row.hidden = !textsOf(row).some(matches) && !isPinned;
    }
    for (const table of tables) if (!table.tBodies[0].contains(document.activeElement)) Tables.setTabStop(table);
    const unknown = termsOf(search).filter((term) => !texts.some(matcherFor(term, texts)));
    if (unknown.length > 0) return `${hasTasks ? "No task's name" : "No row"} contains ${unknown.map((term) => `"${term}"`).join(" or ")}.`;
    if (termsOf(search).length === 0) return "";
    const [found, all] = hasTasks ? [texts.filter(matches), texts] : [rows.filter((row) => !row.hidden), rows];
    return `Found ${found.length} of ${counted(all.length, hasTasks ? "task" : "row")}.`;
  }
}
