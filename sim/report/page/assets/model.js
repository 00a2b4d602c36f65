// The embedded data as tracks that can be searched by time. All times are nanoseconds.
/* exported STATES, between, firstWhere, jobAt, jobOf, readRun, spanAt */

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

/** Stretches in time order, with those that touch or overlap made one if they are `alike`. */
function joined(stretches, alike = () => true) {
  const result = [];
  for (const stretch of stretches.sort((a, b) => a.from - b.from)) {
    const last = result.at(-1);
    if (last?.to >= stretch.from && alike(last, stretch)) last.to = Math.max(last.to, stretch.to);
    else result.push({ ...stretch });
  }
  return result;
}

/** What lies between stretches that are in time order and apart. */
function gapsBetween(stretches) {
  return stretches.map((stretch, at) => ({ from: stretches[at - 1]?.to ?? 0, to: stretch.from })).filter((gap) => gap.to > gap.from);
}

function readSpans(run, excerpt) {
  eachRecord(excerpt.spans, 5, (index, code, offset, length, cpu) => {
    const [task, state, from] = [run.byId[index], STATES[code], excerpt.from + offset];
    task.spans.push({ task, state, from, to: from + length, cpu, resource: state === "blocked" ? run.resources[cpu] : undefined });
    run.states.add(state);
  });
}

function readMarks(run, excerpt, kinds) {
  eachRecord(excerpt.marks, 6, (index, code, offset, number, age, allowed) => {
    const [task, kind, at] = [run.byId[index], kinds[code], excerpt.from + offset];
    const isMiss = allowed > 0 && (kind === "finish" ? age > allowed : age >= allowed);
    const job = { run, task, number, kind, at, release: at - age, deadline: at - age + (allowed || Infinity), isMiss };
    if (kind === "run") task.migrations.push(at);
    else task[kind === "release" ? "releases" : "endings"].push(job);
  });
}

/** Takes the points at the times that are `isNew`. */
function readBudgets(run, excerpt, isNew = () => true) {
  eachRecord(excerpt.budgets, 4, (index, offset, budget, ahead) => {
    const at = excerpt.from + offset;
    if (isNew(at)) run.byId[index].budgets.push({ at, budget, deadline: at + ahead });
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

/** A chain belongs to the job of its last stage. A stage has no task if the page leaves that task out. */
function readChains(run, excerpt) {
  for (const [latency, ...lists] of excerpt.chains) {
    const stages = lists.map(([index, number, response, ...times]) => ({ task: run.byId[index], number, response, times }));
    stages.at(-1).task.chains.set(stages.at(-1).number, { latency, stages });
  }
}

/** Close-ups may overlap the excerpts and each other, so what they repeat is dropped here. */
function putInOrder(task, run) {
  const onceEach = (jobs) => [...new Map(jobs.map((job) => [job.number, job])).values()].sort((a, b) => a.at - b.at || a.number - b.number);
  task.spans = joined(task.spans, (a, b) => a.state === b.state && a.cpu === b.cpu);
  task.releases = onceEach(task.releases);
  task.endings = onceEach(task.endings);
  task.misses = task.endings.filter((job) => job.isMiss);
  task.migrations = [...new Set(task.migrations)].sort((a, b) => a - b);
  task.gaps = task.closeUps.length > 0 ? gapsBetween(joined([...run.kept, ...task.closeUps])) : run.gaps;
  task.budgets.sort((a, b) => a.at - b.at);
  // A budget's line joins only points with no gap between them.
  for (const point of task.budgets) point.part = firstWhere(task.gaps, (gap) => gap.to > point.at);
}

function readRun(data, given) {
  const kept = joined(given.excerpts.map(({ from, to }) => ({ from, to })));
  const run = {
    label: given.label,
    cpus: Array.from({ length: given.cpus }, () => []),
    tasks: given.tasks.map((task) => ({
      wideName: task.name,
      narrowName: task.name,
      ...task,
      colour: data.palette[task.id % data.palette.length],
      spans: [], releases: [], endings: [], migrations: [], budgets: [], holds: [], closeUps: [], stories: new Map(), chains: new Map(),
    })),
    byId: [],
    texts: given.texts,
    resources: given.resources.map((name) => ({ name, holds: [] })),
    wakeUps: [],
    kept,
    gaps: gapsBetween(kept),
    states: new Set(),
    end: kept.at(-1).to,
  };
  const read = (excerpt, isNew) => {
    readSpans(run, excerpt);
    readMarks(run, excerpt, data.kinds);
    readBudgets(run, excerpt, isNew);
    readSharing(run, excerpt);
    readChains(run, excerpt);
  };
  for (const task of run.tasks) run.byId[task.id] = task;
  for (const [index, number, ...story] of given.stories) run.byId[index].stories.set(number, story);
  for (const excerpt of given.excerpts) read(excerpt);
  // Before the close-ups are read, since one task's row does not tell what a CPU did.
  for (const task of run.tasks) {
    const onCpus = task.spans.filter((span) => span.state === "running" || span.state === "interrupted");
    for (const span of joined(onCpus, (a, b) => a.state === b.state && a.cpu === b.cpu)) run.cpus[span.cpu].push(span);
  }
  for (const spans of run.cpus) spans.sort((a, b) => a.from - b.from);
  for (const [index, closeUp] of given.closeUps.sort(([, a], [, b]) => a.from - b.from || a.to - b.to)) {
    const { closeUps } = run.byId[index];
    const known = closeUps.at(-1)?.to ?? -1;
    read(closeUp, (at) => at > known && run.gaps[firstWhere(run.gaps, (gap) => gap.to > at)]?.from <= at);
    closeUps.push({ from: closeUp.from, to: Math.max(closeUp.to, known) });
  }
  for (const task of run.tasks) putInOrder(task, run);
  return run;
}

function spanAt(row, time) {
  const [span] = between(row.spans ?? row.task?.spans ?? [], (one) => one.to > time, (one) => one.from > time);
  return span;
}

/** The oldest job that a row's task has at a time, or else has within `slack` of it. */
function jobAt(row, time, slack = 0) {
  const endings = (row.task ?? spanAt(row, time)?.task)?.endings ?? [];
  const within = (reach) => between(endings, (one) => one.at >= time - reach, (one) => one.release > time + reach).next().value;
  return within(0) ?? within(slack);
}

/** Undefined if the page does not have it. */
function jobOf(task, number) {
  return task?.endings.find((job) => job.number === number);
}
