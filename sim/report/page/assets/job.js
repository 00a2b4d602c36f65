// The panel on the chosen job: where its time went, and why it was late.
/* global describeJob, formatTime */
/* exported showJob, storyOf */

function storyOf(job) {
  const [cause, ...numbers] = job.task.stories.get(job.number) ?? [];
  const parts = [];
  for (let at = 0; at < numbers.length; at += 3) {
    parts.push({ label: job.run.texts[numbers[at]], time: numbers[at + 1], culprit: job.run.byId[numbers[at + 2]] });
  }
  // Rivals stand out only if they mattered. Others may have held up a lock's holder, so then none fades.
  const delays = parts.filter((part) => /^(waiting|blocked)/.test(part.label));
  const mattered = delays.reduce((sum, part) => sum + part.time, 0) >= Math.min((job.at - job.release) / 20, Math.abs(job.at - job.deadline));
  const culprits = new Set(mattered ? delays.map((part) => part.culprit).filter(Boolean) : []);
  const fadesOthers = culprits.size > 0 && !delays.some((part) => part.label.startsWith("blocked"));
  return { job, cause: job.run.texts[cause], parts, culprits, fadesOthers };
}

function made(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** `onTask` is called with the name of a culprit that was clicked. */
function showJob(panel, story, prefix, onTask) {
  panel.hidden = story === null;
  if (story === null) return;
  const { job, cause, parts } = story;
  const rows = parts.map(({ label, time, culprit }) => {
    const share = (100 * time) / (job.at - job.release);
    const bar = made("div", { className: "bar" });
    Object.assign(bar.style, { width: `${share}px`, background: culprit?.colour ?? (label === "running" ? job.task.colour : "") });
    const pins = culprit ? { title: "Pin its row in the timeline", onclick: () => onTask(culprit.name) } : {};
    return made("tr", {}, made("td", { className: "text", ...pins }, label), made("td", {}, formatTime(time, 4)), made("td", {}, `${share.toFixed(1)}%`), made("td", {}, bar));
  });
  const word = /^[\w.-]+$/.test(job.task.name) ? job.task.name : `'${job.task.name.replaceAll("'", "'\\''")}'`;
  const hint = cause ? `To try remedies, give cbsim explain this run's file and settings, and --task ${word} --job ${job.number}` : "";
  const words = made("div", {}, made("p", { className: "lead" }, `${prefix}${job.task.name}, ${describeJob(job).join(", ")}.`), made("p", {}, cause ?? ""), made("p", { className: "hint" }, hint));
  panel.replaceChildren(words, made("table", {}, made("tbody", {}, ...rows)));
}
