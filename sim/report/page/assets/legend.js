// The legend: one small canvas for each entry, so that the entries wrap like words.
/* global Painter, element, made */
/* exported drawLegend */

/** It lists only what these runs can show. */
function drawLegend(runs, colour) {
  const has = (test) => runs.some(test);
  const hasTask = (test) => has((run) => run.tasks.some(test));
  const state = (name) => [name, name === "running" || has((run) => run.states.has(name)), 22, (painter) => painter.state(name, 1, 20, 18, colour)];
  const entries = [
    ...["running", "waiting", "throttled", "asleep", "blocked", "waking", "interrupted"].map(state),
    ["release to finish", has((run) => run.cpus.length === 0), 22, (painter) => painter.state("waiting", 1, 20, 18, colour)],
    ["release", true, 8, (painter) => painter.release(4, 19, 17)],
    ["deadline", hasTask((task) => task.releases[0]?.deadline < Infinity), 8, (painter) => painter.deadline(4, 19, 17)],
    ["scheduling deadline", hasTask((task) => task.runtime > 0), 8, (painter) => painter.serverDeadline(4, 15)],
    ["migration", hasTask((task) => task.migrations.length > 0), 8, (painter) => painter.migration(4, 11)],
    ["miss, until the job ends", hasTask((task) => task.misses.length > 0), 24, (painter) => painter.miss(5, 24, 11)],
    ["holds a lock", hasTask((task) => task.holds.length > 0), 22, (painter) => painter.hold(1, 21, 13)],
    ["wakes the task at the circle", has((run) => run.wakeUps.length > 0), 10, (painter) => painter.wakeUp(3, 2, 16)],
    ["left out", has((run) => run.gaps.length > 0), 22, (painter) => painter.gap(1, 2, 20, 18)],
  ];
  element("legend").replaceChildren();
  for (const [label, , width, draw] of entries.filter(([, isUsed]) => isUsed)) {
    const canvas = made("canvas", { ariaHidden: "true" });
    element("legend").append(made("li", {}, canvas, label));
    draw(new Painter(canvas, width, 20));
  }
}
