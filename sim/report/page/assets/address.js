// Keeps the view in the address, where a reload or a shared link finds it. Scroll positions depend
// on the window's size, so they go in the browser's history instead, and only a reload finds them.
/* global element */
/* exported recallView, rememberView */

const tickBoxes = () => [...document.querySelectorAll("#controls input")];
const scrollers = () => [element("scroller"), ...document.querySelectorAll(".table"), document.scrollingElement];

function rememberView(page) {
  const { view, jobKey } = page.timeline ?? {};
  const address = new URLSearchParams(view ? { from: Math.round(view.from), to: Math.round(view.to) } : {});
  if (jobKey) address.set("job", jobKey.join("-"));
  if (page.search || page.data.search) address.set("find", page.search);
  for (const name of page.pins) address.append("pin", name);
  for (const order of page.tables.orders) address.append("sort", order);
  for (const box of tickBoxes()) if (box.checked !== box.defaultChecked) address.set(box.name, Number(box.checked));
  if (page.theme) address.set("theme", page.theme);
  history.replaceState({ scrolled: scrollers().map((one) => [one.scrollLeft, one.scrollTop]) }, "", `#${address}`);
}

function recallTimeline(timeline, address) {
  const [from, to] = ["from", "to"].map((key) => Number(address.get(key) ?? NaN));
  const { data } = timeline;
  const isGiven = to > from;
  if (!isGiven && !data.job && !data.isWindowChosen && timeline.tour.hasChains) {
    timeline.frame(timeline.tour.longestLatency);
    return;
  }
  timeline.choose(timeline.jobWithKey(isGiven ? address.get("job")?.split("-").map(Number) : data.job));
  timeline.show(...(isGiven ? [from, to] : data.window));
  timeline.scrollToRow();
}

function recallView(page) {
  const address = new URLSearchParams(location.hash.slice(1));
  element("search").value = address.get("find") ?? (location.hash ? "" : page.data.search);
  page.pins = new Set(address.getAll("pin"));
  page.theme = ["light", "dark"].find((theme) => theme === address.get("theme"));
  page.tables.orders = address.getAll("sort");
  for (const box of tickBoxes()) box.checked = address.has(box.name) ? address.get(box.name) === "1" : box.defaultChecked;
  page.update();
  if (page.timeline) recallTimeline(page.timeline, address);
  history.scrollRestoration = "manual";
  history.state?.scrolled.forEach((position, at) => scrollers()[at]?.scrollTo(...position));
}
