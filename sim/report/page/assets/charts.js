// Shows a chart's values at the pointer, or at the point that the arrow keys have reached.
/* global hideTip, made, onKeys, showTip */
/* exported ChartReader */

class ChartReader {
  constructor(figure) {
    this.svg = figure.querySelector("svg");
    this.chart = JSON.parse(figure.querySelector("script").textContent);
    // `left` and `top` are in the picture's units; `x` and `y` are the values, as text.
    this.points = this.chart.series.flatMap(({ label, points }) => points.map(([left, top, x, y]) => ({ label, left, top, x, y })));
    this.points.sort((a, b) => a.left - b.left);
    this.stops = [...new Map(this.points.map((point) => [point.x, point])).values()];
    this.ring = figure.appendChild(made("div", { className: "ring", hidden: true }));
    if (this.points.length === 0) return;
    figure.onpointermove = figure.onpointerdown = (event) => this.show(this.nearest(event));
    figure.onpointerleave = (event) => event.pointerType !== "touch" && this.hide();
    figure.onblur = () => this.hide();
    onKeys(figure, { ArrowRight: () => this.step(1), ArrowLeft: () => this.step(-1), Escape: () => this.hide() });
  }

  get scale() {
    return this.svg.getBoundingClientRect().width / this.svg.viewBox.baseVal.width;
  }

  /** Distance across counts most, so that pointing above or below a curve finds its value there. */
  nearest({ clientX, clientY }) {
    const { left, top } = this.svg.getBoundingClientRect();
    const [across, down] = [(clientX - left) / this.scale, (clientY - top) / this.scale];
    const distance = (point) => Math.hypot(point.left - across, (point.top - down) / 4);
    return this.points.reduce((best, point) => (distance(point) < distance(best) ? point : best));
  }

  step(direction) {
    const at = this.ring.hidden ? -1 : this.stops.findIndex((stop) => stop.x === this.point.x);
    this.show(this.stops[Math.min(Math.max(at + direction, 0), this.stops.length - 1)]);
  }

  /** With the value of every curve that has a point at the same x. */
  show(point) {
    this.point = point;
    const values = this.points.filter((one) => one.x === point.x).map(({ label, y }) => (label ? `\n  ${label}: ${y}` : ` ${y}`));
    const [left, top] = [point.left * this.scale, point.top * this.scale];
    Object.assign(this.ring.style, { left: `${left}px`, top: `${top}px` });
    this.ring.hidden = false;
    const origin = this.svg.getBoundingClientRect();
    showTip([`${this.chart.x}: ${point.x}`, `${this.chart.y}:${values.join("")}`], origin.left + left, origin.top + top);
  }

  hide() {
    this.ring.hidden = true;
    hideTip();
  }
}
