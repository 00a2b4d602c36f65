// Times, jobs and commands in words.
/* global between, firstWhere, jobAt, spanAt */
/* exported counted, describeAt, describeJob, describeWakeUps, formatTime, shellWord */

function formatTime(ns, digits = 10) {
  const units = [[1e9, "s"], [1e6, "ms"], [1e3, "µs"], [1, "ns"]];
  const [size, unit] = units.find(([least]) => Math.abs(ns) >= least) ?? [1, "ns"];
  return ns === 0 ? "0" : `${Number((ns / size).toPrecision(digits))} ${unit}`;
}

function counted(number, one, many = `${one}s`) {
  return `${number.toLocaleString("en")} ${number === 1 ? one : many}`;
}

function shellWord(text) {
  return /^[\w.-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

function describeJob(job) {
  const lines = [`job ${job.number}, released at ${formatTime(job.release)}`];
  if (job.deadline < Infinity) lines.push(`due at ${formatTime(job.deadline)}`);
  const fate = { finish: "finished", drop: "dropped", unfinished: "still unfinished" }[job.kind];
  const late = job.at > job.deadline ? `, ${formatTime(job.at - job.deadline, 4)} late` : "";
  lines.push(`${fate} at ${formatTime(job.at)}${late}`);
  return lines;
}

/** Who woke the job's task during the job, and whom it woke. Each is left out if nobody did. */
function describeWakeUps({ run, task, release, at }) {
  const during = [...between(run.wakeUps, (one) => one.at >= release, (one) => one.at > at)];
  const listed = (verb, tasks) => {
    const names = [...new Set(tasks.map((one) => one.name))];
    const rest = names.length > 5 ? ` and ${names.length - 5} more` : "";
    return names.length > 0 ? [`${verb} ${names.slice(0, 5).join(", ")}${rest}`] : [];
  };
  return [
    ...listed("was woken by", during.filter((one) => one.task === task && (one.at < at || at === release)).map((one) => one.by)),
    ...listed("woke", during.filter((one) => one.by === task && one.at > release).map((one) => one.task)),
  ];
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
  if (job) lines.push(...describeJob(job), ...describeWakeUps(job));
  const next = firstWhere(task.budgets, (point) => point.at > time);
  const [before, after] = [task.budgets[next - 1], task.budgets[next]];
  if (before && before.part === after?.part) {
    const budget = before.budget + ((after.budget - before.budget) * (time - before.at)) / (after.at - before.at);
    lines.push(`budget ${formatTime(Math.round(budget), 4)}, scheduling deadline ${formatTime(before.deadline)}`);
  }
  return lines;
}
