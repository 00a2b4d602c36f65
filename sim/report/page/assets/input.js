// What the buttons, the keys and the pointer do to the timeline.
/* global describeAt, describeJob, element, hideTip, onKeys, showTip */
/* exported listenToTimeline */

const DOUBLE_CLICK_MS = 350;

/** Each button names its keys. They work anywhere on the page, except in the filter box. */
function listenToKeys(timeline, page) {
  const buttons = {
    "zoom-in": () => timeline.zoom(0.5),
    "zoom-out": () => timeline.zoom(2),
    "zoom-all": () => timeline.show(0, timeline.end),
    "previous-miss": () => timeline.stepThroughMisses(-1),
    "next-miss": () => timeline.stepThroughMisses(1),
    "worst-miss": () => timeline.goTo(timeline.tour.worstMiss),
    "longest-latency": () => timeline.goTo(timeline.tour.longestLatency),
  };
  const keys = { ",": () => timeline.stepThroughJobs(-1), ".": () => timeline.stepThroughJobs(1), Escape: () => timeline.choose(null) };
  for (const [id, action] of Object.entries(buttons)) {
    element(id).onclick = action;
    for (const key of element(id).getAttribute("aria-keyshortcuts").split(" ")) keys[key] = action;
  }
  onKeys(document, keys, (event) => event.target !== element("search"));
  const pans = { ArrowLeft: () => timeline.pan(-100), ArrowRight: () => timeline.pan(100) };
  onKeys(element("controls"), pans);
  onKeys(element("scroller"), {
    ...pans,
    ArrowUp: () => timeline.stepThroughRows(-1),
    ArrowDown: () => timeline.stepThroughRows(1),
    Enter: () => timeline.focus && page.togglePin(timeline.focus.job.task.name),
  });
  onKeys(element("search"), { Enter: () => element("scroller").focus() });
}

function tipAt({ row, time, job, isOnCross }) {
  if (!row) return [];
  if (time === undefined) return row.task ? [row.task.name, "Click to pin or unpin this row."] : [];
  return isOnCross ? [job.task.name, ...describeJob(job)] : describeAt(row, time);
}

function listenToPointer(timeline, page) {
  const plot = element("plot");
  let pressedAt = 0;
  let lastX = 0;
  let pendingScroll;
  plot.onpointerdown = (event) => {
    clearTimeout(pendingScroll);
    pressedAt = lastX = event.clientX;
    plot.setPointerCapture(event.pointerId);
  };
  plot.onpointermove = (event) => {
    if (event.buttons & 1) timeline.pan(lastX - event.clientX);
    else showTip(tipAt(timeline.pointAt(event)), event.clientX, event.clientY);
    lastX = event.clientX;
  };
  plot.onclick = (event) => {
    if (Math.abs(event.clientX - pressedAt) >= 4) return;
    const { row, time, job } = timeline.pointAt(event);
    if (time !== undefined) {
      timeline.choose(job);
      // The page must not move between the two clicks of a double-click.
      pendingScroll = setTimeout(() => timeline.scrollToAnswer(), DOUBLE_CLICK_MS);
    } else if (row?.task) {
      page.togglePin(row.task.name);
    }
  };
  plot.onpointerleave = hideTip;
  plot.ondblclick = (event) => {
    clearTimeout(pendingScroll);
    timeline.zoom(event.shiftKey ? 2 : 0.5, timeline.pointAt(event).time);
  };
  plot.onwheel = (event) => {
    if (event.ctrlKey || event.metaKey) timeline.zoom(Math.exp(event.deltaY / 300), timeline.pointAt(event).time);
    else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) timeline.pan(event.deltaX);
    else return;
    event.preventDefault();
  };
}

function listenToTimeline(timeline, page) {
  listenToKeys(timeline, page);
  listenToPointer(timeline, page);
  element("controls").onchange = () => page.update();
  element("scroller").onscroll = () => timeline.draw();
  window.onresize = () => timeline.layOut();
}
