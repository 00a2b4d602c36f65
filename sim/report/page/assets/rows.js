// Which rows the timeline has, in what order, and how wide their labels are.
/* global AXIS_HEIGHT, Painter, element, made */
/* exported isCrowded, layOutRows */

function isCrowded(runs) {
  return runs.reduce((sum, run) => sum + run.tasks.length, 0) > 16;
}

/** Gives the tasks' rows their labels: long ones if they leave most of `width` for the plot. Returns the gutter. */
function labelRows(rows, width) {
  const ruler = new Painter(made("canvas"), 1, 1);
  let gutter = 0;
  for (const form of ["wideName", "narrowName"]) {
    for (const row of rows) if (row.kind === "task") row.label = `${row.hasPin ? "● " : ""}${row.task[form]}`;
    gutter = 26 + Math.ceil(rows.reduce((widest, row) => Math.max(widest, row.kind === "title" ? 0 : ruler.widthOf(row.label)), 48));
    if (gutter <= width * 0.3) break;
  }
  return Math.min(gutter, Math.round(width * 0.42));
}

/** Pinned tasks come first, and many CPUs last. `matches` says whether the filter lets a name through. */
function layOutRows(runs, pins, matches) {
  const isTicked = (name) => element(`show-${name}`).checked;
  const height = isCrowded(runs) ? 21 : 32;
  const rowsOf = (run, tasks) => tasks.flatMap((task) => [
    { kind: "task", run, task, hasPin: pins.has(task.name), height },
    ...(task.runtime > 0 && isTicked("budgets") ? [{ kind: "budget", run, task, label: "budget", height: 26 }] : []),
  ]);
  const titled = (run, rows) => (runs.length > 1 && rows.length > 0 ? [{ kind: "title", label: run.label, height: 24 }, ...rows] : rows);
  const pinned = runs.flatMap((run) => titled(run, rowsOf(run, [...pins].flatMap((name) => run.tasks.filter((task) => task.name === name)))));
  const others = runs.flatMap((run) => {
    const cpus = (isTicked("cpus") ? run.cpus : []).map((spans, cpu) => ({ kind: "cpu", run, spans, label: `CPU ${cpu}`, height: run.cpus.length > 16 ? 13 : 19 }));
    const tasks = rowsOf(run, (isTicked("tasks") ? run.tasks : []).filter((task) => matches(task.name) && !pins.has(task.name)));
    return titled(run, cpus.length > 8 ? [...tasks, ...cpus] : [...cpus, ...tasks]);
  });
  const rows = [...pinned, ...others];
  const spaceAbove = (row) => (pinned.length > 0 && row === others[0] ? 5 : 0);
  rows.reduce((above, row) => (row.bottom = above + spaceAbove(row) + row.height), 0);
  element("sheet").style.height = `${AXIS_HEIGHT + (rows.at(-1)?.bottom ?? 0) + 8}px`;
  // Pinned rows stay on top while the rest scroll, unless they would leave no room for the rest.
  const stayOnTop = pinned.at(-1)?.bottom < element("scroller").clientHeight * 0.7;
  for (const row of pinned) row.isPinned = stayOnTop;
  return { rows, gutter: labelRows(rows, element("scroller").clientWidth) };
}
