// The jobs that "Next miss" and its neighbours go to.
/* global commandHint, counted, firstWhere, shellWord */
/* exported Tour */

class Tour {
  /**
   * With a filter, it covers the tasks that are shown. With none, it covers the pinned tasks if one
   * of them misses, and otherwise all.
   */
  constructor(runs, pins, matches, isFiltered) {
    const all = runs.flatMap((run) => run.tasks);
    const pinned = all.filter((task) => pins.has(task.name));
    const followsPins = !isFiltered && pinned.some((task) => task.allMisses > 0);
    this.tasks = followsPins ? pinned : all.filter((task) => matches(task.name) || pins.has(task.name));
    this.names = [...new Set(this.tasks.map((task) => task.name))];
    this.isOfAll = this.tasks.length === all.length;
    this.subject = this.names.length === 1 ? this.names[0] : `the ${this.names.length} tasks ${followsPins ? "pinned" : "shown"}`;
    this.misses = this.tasks.flatMap((task) => task.misses).sort((a, b) => a.deadline - b.deadline);
  }

  /** The miss after or before `job`; or with no such job, after or before a time. It wraps around. */
  step(direction, job, time) {
    const place = this.misses.indexOf(job);
    const next = place >= 0 ? place + direction : firstWhere(this.misses, (one) => one.deadline >= time) + Math.min(direction, 0);
    return this.misses[(next + this.misses.length) % this.misses.length];
  }

  /** As `cbsim explain` chooses it: the latest, and among equals the first. */
  get worstMiss() {
    const isWorse = (a, b) => (a.at - a.deadline - (b.at - b.deadline) || a.at - a.release - (b.at - b.release)) > 0;
    return this.misses.reduce((worst, job) => (isWorse(job, worst) ? job : worst), this.misses[0]);
  }

  get hasChains() {
    return this.tasks.some((task) => task.chains.size > 0);
  }

  get longestLatency() {
    const latencyOf = (job) => job?.task.chains.get(job.number)?.latency ?? -1;
    return this.tasks.flatMap((task) => task.endings).reduce((worst, job) => (latencyOf(job) > latencyOf(worst) ? job : worst), undefined);
  }

  /** Where `job`, which may be undefined, stands among the misses. */
  statusAt(job) {
    const place = this.misses.indexOf(job);
    const scope = this.isOfAll ? "" : ` in ${this.subject}`;
    if (place >= 0) return `Miss ${place + 1} of ${this.misses.length}${scope}${this.isOfAll || this.names.length > 1 ? `: ${job.task.name}` : ""}.`;
    if (this.tasks.length === 0) return "No task is shown.";
    if (this.misses.length > 0) return `${counted(this.misses.length, "miss", "misses")}${scope}.`;
    return this.isOfAll ? "" : `No miss${scope}.`;
  }

  /** Paragraphs on the misses that the page leaves out, with the commands that show them. */
  leftOut({ command, search }) {
    const all = this.tasks.reduce((sum, task) => sum + task.allMisses, 0);
    if (all <= this.misses.length) return [];
    const share = `This page has ${this.misses.length.toLocaleString("en")} of the ${counted(all, "miss", "misses")}${this.isOfAll ? "" : ` in ${this.subject}`}.`;
    const list = command ? [commandHint("To list every job", command, "--jobs jobs.csv")] : [];
    const names = this.isOfAll || this.names.length > 5 ? "NAME" : shellWord(this.names.join(","));
    const more = commandHint("For a page with more of one task's misses", command, `--tasks ${names}${command ? " --report task.html" : ""}`);
    const isFavoured = search === this.names.join(",") || (this.isOfAll && this.names.length === 1);
    const hints = [...(isFavoured ? [] : [more]), ...list];
    hints[0]?.prepend(`${share} `);
    return hints.length > 0 ? hints : [share];
  }
}
