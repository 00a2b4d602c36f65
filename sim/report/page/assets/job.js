// The panel on the chosen job: where its time went, why it was late, and its latency by stage.
/* global STATES, actionButton, describeJob, describeWakeUps, element, formatTime, jobOf, made, shellWord */
/* exported JobPanel, commandHint, storyOf */

function storyOf(job) {
  const [cause, ...numbers] = job.task.stories.get(job.number) ?? [];
  const parts = [];
  for (let at = 0; at < numbers.length; at += 3) {
    parts.push({ label: job.run.texts[numbers[at]], time: numbers[at + 1], culprit: job.run.byId[numbers[at + 2]] });
  }
  // The tasks that delayed it stand out if the delay was 5% of its time, or enough to decide a miss.
  const delays = parts.filter((part) => /^(waiting|blocked)/.test(part.label));
  const mattered = delays.reduce((sum, part) => sum + part.time, 0) >= Math.min((job.at - job.release) / 20, Math.abs(job.at - job.deadline));
  const culprits = new Set(mattered ? delays.map((part) => part.culprit).filter(Boolean) : []);
  // Any task may have held up the holder of a lock, so none fades around a job that was blocked.
  const fadesOthers = culprits.size > 0 && !delays.some((part) => part.label.startsWith("blocked"));
  return { job, cause: job.run.texts[cause], parts, culprits, fadesOthers };
}

/** Says what `flags` are for. `command` is empty if the page does not know how it was made. */
function commandHint(purpose, command, flags, fallback = "the command that made this page") {
  // Each flag is a box with its value, or a line could break at the flag's hyphens.
  const code = made("code", {}, ...(command ? `${command} ${flags}` : flags).split(/( )(?=--)/).map((word) => (word.trim() ? made("span", {}, word) : word)));
  return made("p", { className: "hint" }, ...(command ? [`${purpose}: `, code] : [`${purpose}, add `, code, ` to ${fallback}.`]));
}

class JobPanel {
  /** `onTask` is called with a task to pin, and `onJob` with a job to go to. */
  constructor(data, onTask, onJob) {
    Object.assign(this, { data, onTask, onJob });
  }

  /** `story` is null for none. `prefix` tells its run from the others. */
  show(story, prefix) {
    const panel = element("job");
    // The button with the focus is about to go, and Tab would start again from the top.
    if (panel.contains(document.activeElement)) element(story ? "job" : "scroller").focus({ preventScroll: true });
    panel.hidden = story === null;
    if (story === null) return;
    const { job, cause } = story;
    const lead = [`${prefix}${job.task.name}`, ...describeJob(job)].join(", ");
    const sentences = [...(cause ? [cause] : []), ...describeWakeUps(job).map((words) => `The job ${words}.`)];
    const words = made("div", { className: "words" }, made("p", { className: "lead" }, `${lead}.`), made("p", {}, sentences.join(" ")), ...this.hints(story));
    const chain = job.task.chains.get(job.number);
    panel.replaceChildren(words, this.partsTable(story), ...(chain ? [this.stagesOf(chain, job)] : []));
    panel.scrollTop = 0;
  }

  hints({ job, cause, parts }) {
    const hints = [];
    const hasStory = parts.length > 0 || job.at === job.release;
    const isQueued = job.kind === "unfinished" && job !== job.task.endings.find((one) => one.kind === "unfinished");
    if (isQueued) hints.push(made("p", {}, "It never started: it was still queued behind its task's earlier jobs when the run ended."));
    if (cause || (this.data.explainCommand && (job.isMiss || !hasStory))) {
      const flags = `--task ${shellWord(job.task.name)} --job ${job.number}`;
      hints.push(commandHint(hasStory ? "To try remedies" : "To learn more", this.data.explainCommand, flags, "cbsim explain, with this run's file and settings"));
    }
    if (job.run.gaps.some((gap) => gap.from < job.at && gap.to > job.release)) {
      // Its whole chain, but of a very late job only the end, which a page has room for.
      const length = Math.min(job.task.chains.get(job.number)?.latency ?? job.at - job.release, 4 * (job.deadline - job.release));
      const window = `${Math.max(Math.floor((job.at - 1.5 * length) / 1e3), 0)}us..${Math.ceil((job.at + 0.5 * length) / 1e3)}us`;
      hints.push(commandHint("To see the other tasks at this time", this.data.command, `--window ${window}${this.data.command ? " --report window.html" : ""}`));
    }
    return hints;
  }

  static cells(label, time, whole, colour) {
    const share = (100 * time) / whole;
    const bar = made("div", { className: "bar" });
    Object.assign(bar.style, { width: `${share}px`, background: colour ?? "" });
    return [made("td", { className: "text" }, label), made("td", {}, formatTime(time, 4)), made("td", {}, `${share.toFixed(1)}%`), made("td", { className: "share" }, bar)];
  }

  partsTable({ job, parts }) {
    const rows = parts.map(({ label, time, culprit }) => {
      const text = culprit ? actionButton(label, "Pin its row in the timeline", () => this.onTask(culprit)) : label;
      return made("tr", {}, ...JobPanel.cells(text, time, job.at - job.release, (culprit ?? (label === "running" ? job.task : null))?.colour));
    });
    return made("table", { id: "parts" }, made("tbody", {}, ...rows));
  }

  /** A stage's time that is in no state was spent in its task's queue. */
  stagesOf({ latency, stages }, job) {
    const total = (times) => times.reduce((sum, time) => sum + time, 0);
    const columns = [
      ["queued", (stage) => stage.response - total(stage.times)],
      ...["running", "waiting", "throttled", "blocked", "asleep", "waking", "interrupted"].map((state) => [state, (stage) => stage.times[STATES.indexOf(state)]]),
    ].filter(([, timeOf]) => stages.some((stage) => timeOf(stage) > 0));
    const rows = stages.map((stage) => {
      const label = `${stage.task?.name ?? "(a task that is not on this page)"}, job ${stage.number}`;
      const its = jobOf(stage.task, stage.number);
      const text = its && its !== job ? actionButton(label, "Go to this job", () => this.onJob(its)) : label;
      return made("tr", {}, ...JobPanel.cells(text, stage.response, latency, stage.task?.colour), ...columns.map(([, timeOf]) => made("td", {}, formatTime(timeOf(stage), 4))));
    });
    const before = latency - total(stages.map((stage) => stage.response));
    if (before > 0) rows.unshift(made("tr", {}, ...JobPanel.cells(stages.length < this.data.mostStages ? "(an older source waits at a join)" : "(earlier stages)", before, latency)));
    const titles = [made("th", { className: "text" }, "stage"), made("th", {}, "time"), made("th", {}, "share"), made("th", { className: "share" }), ...columns.map(([title]) => made("th", {}, title))];
    const worst = job.task.endings.reduce((found, one) => (job.task.chains.get(one.number)?.latency > job.task.chains.get(found.number).latency ? one : found), job);
    const longest = formatTime(job.task.chains.get(worst.number).latency);
    const rank = worst === job ? `No job of ${job.task.name} has a longer one.` : actionButton(`Go to the longest, ${longest}.`, "", () => this.onJob(worst));
    const lead = made("p", {}, made("strong", {}, `Its end-to-end latency is ${formatTime(latency)}, from ${formatTime(job.at - latency)}. `), rank);
    return made("div", { id: "stages" }, lead, made("table", {}, made("thead", {}, made("tr", {}, ...titles)), made("tbody", {}, ...rows)));
  }
}
