// The embedded data as tracks that can be searched by time. All times are nanoseconds.
/* exported between, describeAt, describeJob, firstWhere, formatTime, jobAt, readRun */

const STATES = ["idle", "asleep", "waiting", "throttled", "running", "blocked", "waking", "interrupted"];

/** Calls `take` with each `width` numbers of a flat list. */
function eachRecord(numbers, width, take) {
  for (let at = 0; at < numbers.length; at += width) take(...numbers.slice(at, at + width));
}

/** The first position whose item passes `test`, which is false and then true along the list. */
function firstWhere(items, test) {
  let low = 0;
  for (let high = items.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (test(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Yields the items from the first that passes `begun` up to the first that passes `ended`. */
function* between(items, begun, ended) {
  for (let at = firstWhere(items, begun); at < items.length && !ended(items[at]); at++) yield items[at];
}

function formatTime(ns, digits = 10) {
  const units = [[1e9, "s"], [1e6, "ms"], [1e3, "µs"], [1, "ns"]];
  const [size, unit] = units.find(([least]) => Math.abs(ns) >= least) ?? [1, "ns"];
  return ns === 0 ? "0" : `${Number((ns / size).toPrecision(digits))} ${unit}`;
}

function readMarks(run, excerpt, kinds) {
  eachRecord(excerpt.marks, 6, (index, code, offset, number, age, allowed) => {
    const task = run.byId[index];
    const kind = kinds[code];
    const at = excerpt.from + offset;
    const job = { run, task, number, kind, at, release: at - age, deadline: at - age + (allowed || Infinity) };
    if (kind === "run") {
      task.migrations.push(at);
    } else if (kind === "release") {
      task.releases.push(job);
    } else {
      task.endings.push(job);
      if (allowed > 0 && (kind === "finish" ? age > allowed : age >= allowed)) task.misses.push(job);
    }
  });
}

function readSharing(run, excerpt) {
  eachRecord(excerpt.holds, 4, (index, lock, offset, length) => {
    const hold = { task: run.byId[index], lock: run.resources[lock], from: excerpt.from + offset, to: excerpt.from + offset + length };
    hold.task.holds.push(hold);
    hold.lock.holds.push(hold);
  });
  eachRecord(excerpt.wakeUps, 3, (by, index, offset) => run.wakeUps.push({ by: run.byId[by], task: run.byId[index], at: excerpt.from + offset }));
}

function readRun(data, given) {
  const run = {
    label: given.label,
    cpus: Array.from({ length: given.cpus }, () => []),
    tasks: given.tasks.map((task) => ({
      ...task,
      colour: data.palette[task.id % data.palette.length],
      spans: [], releases: [], endings: [], misses: [], migrations: [], budgets: [], holds: [], stories: new Map(),
    })),
    byId: [],
    texts: given.texts,
    resources: given.resources.map((name) => ({ name, holds: [] })),
    wakeUps: [],
    gaps: [],
    states: new Set(),
    end: 0,
  };
  for (const task of run.tasks) run.byId[task.id] = task;
  for (const [index, number, ...story] of given.stories) run.byId[index].stories.set(number, story);
  for (const excerpt of given.excerpts) {
    if (excerpt.from > run.end) run.gaps.push([run.end, excerpt.from]);
    run.end = excerpt.to;
    eachRecord(excerpt.spans, 5, (index, state, offset, length, cpu) => {
      const task = run.byId[index];
      const from = excerpt.from + offset;
      const span = { task, state: STATES[state], from, to: from + length, cpu };
      if (span.state === "blocked") span.resource = run.resources[cpu];
      run.states.add(span.state);
      const last = task.spans.at(-1);
      if (last?.to === from && last.state === span.state && last.cpu === cpu) {
        last.to = span.to;
        return;
      }
      task.spans.push(span);
      if (span.state === "running" || span.state === "interrupted") run.cpus[cpu].push(span);
    });
    eachRecord(excerpt.budgets, 4, (index, offset, budget, ahead) => {
      const at = excerpt.from + offset;
      run.byId[index].budgets.push({ at, budget, deadline: at + ahead, part: run.gaps.length });
    });
    readMarks(run, excerpt, data.kinds);
    readSharing(run, excerpt);
  }
  for (const spans of run.cpus) spans.sort((a, b) => a.from - b.from);
  return run;
}

function describeJob(job) {
  const lines = [`job ${job.number}, released at ${formatTime(job.release)}`];
  if (job.deadline < Infinity) lines.push(`due at ${formatTime(job.deadline)}`);
  const fate = { finish: "finished", drop: "dropped", unfinished: "still unfinished" }[job.kind];
  const late = job.at > job.deadline ? `, ${formatTime(job.at - job.deadline, 4)} late` : "";
  lines.push(`${fate} at ${formatTime(job.at)}${late}`);
  return lines;
}

function spanAt(row, time) {
  const [span] = between(row.spans ?? row.task?.spans ?? [], (one) => one.to > time, (one) => one.from > time);
  return span;
}

/** The job that a row's task has at a time, or has within `slack` of it. */
function jobAt(row, time, slack = 0) {
  const endings = (row.task ?? spanAt(row, time)?.task)?.endings ?? [];
  const [job] = between(endings, (one) => one.at >= time, (one) => one.release > time);
  return job ?? (slack > 0 ? endings.find((one) => one.at >= time - slack && one.release <= time + slack) : undefined);
}

/** Lines of text on what a row holds at a time. */
function describeAt(row, time) {
  const span = spanAt(row, time);
  const task = row.task ?? span?.task;
  if (!task) return [];
  const lines = [task.name];
  if (span) {
    const [hold] = between(span.resource?.holds ?? [], (one) => one.to > time, (one) => one.from > time);
    const holder = hold ? `, held by ${hold.task.name},` : "";
    const where = { running: ` on CPU ${span.cpu}`, blocked: ` on ${span.resource?.name}${holder}` }[span.state] ?? "";
    lines.push(`${span.state}${where} for ${formatTime(span.to - span.from)}, from ${formatTime(span.from)}`);
  }
  for (const hold of task.holds) if (hold.from <= time && time < hold.to) lines.push(`holds ${hold.lock.name}`);
  const job = jobAt(row, time);
  if (job) lines.push(...describeJob(job));
  const next = firstWhere(task.budgets, (point) => point.at > time);
  const [before, after] = [task.budgets[next - 1], task.budgets[next]];
  if (before && before.part === after?.part) {
    const budget = before.budget + ((after.budget - before.budget) * (time - before.at)) / (after.at - before.at);
    lines.push(`budget ${formatTime(Math.round(budget), 4)}, scheduling deadline ${formatTime(before.deadline)}`);
  }
  return lines;
}
