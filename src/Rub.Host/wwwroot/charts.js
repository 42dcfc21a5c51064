import { Canvas, roundUp } from "./canvas.js";

const LEFT = 40, TOP = 8, BOTTOM = 16, MIN_STEPS = 50, MIN_METRES = 10;

class Chart extends Canvas {
  /** Draws the ticks up the side, and gives the function from a value to pixels. */
  side(pen, ticks, scale = value => value) {
    const [min, max] = [scale(ticks[0]), scale(ticks.at(-1))];
    const y = value => TOP + (this.height - TOP - BOTTOM) * (max - scale(value)) / (max - min);
    pen.fillStyle = this.colour("grid");
    for (const tick of ticks) pen.fillRect(LEFT, Math.round(y(tick)), this.width, 1);
    pen.fillStyle = this.colour("muted");
    pen.textAlign = "right";
    for (const tick of ticks) pen.fillText(tick, LEFT - 6, y(tick) + 4);
    return y;
  }

  /** Writes along the bottom: one label at its start, and one that ends at a pixel. */
  bottom(pen, first, last, end) {
    pen.textAlign = "left";
    pen.fillText(first, LEFT, this.height - 2);
    pen.textAlign = "right";
    pen.fillText(last, end, this.height - 2);
  }
}

/** The recent steps along the bottom, and a value up the side. */
class StepChart extends Chart {
  /** Draws the axes, and gives the functions from a step's place and from a value to pixels. */
  axes(pen, steps, ticks, scale) {
    const x = index => LEFT + index * (this.width - LEFT) / Math.max(steps.length, MIN_STEPS);
    const y = this.side(pen, ticks, scale);
    this.bottom(pen, steps[0].step, steps.length > 5 ? steps.at(-1).step : "", x(steps.length));
    return [x, y];
  }
}

export class LatencyChart extends StepChart {
  draw(pen, { recent }) {
    const times = recent.map(({ update }) => Math.max(update.ms, 1e-3));
    const [low, high] = [Math.floor(Math.log10(Math.min(...times))), Math.floor(Math.log10(Math.max(...times))) + 1];
    const ticks = Array.from({ length: high - low + 1 }, (_, i) => Number(`1e${low + i}`));
    const [x, y] = this.axes(pen, recent, ticks, Math.log10);
    pen.strokeStyle = this.colour("path");
    pen.beginPath();
    times.forEach((time, i) => pen.lineTo(x(i + 0.5), y(time)));
    pen.stroke();
  }
}

export class ReuseChart extends StepChart {
  draw(pen, { recent }) {
    const half = roundUp(Math.max(2, ...recent.map(({ update }) => update.kept + update.added + update.removed)) / 2);
    const [x, y] = this.axes(pen, recent, [0, half, 2 * half]);
    const below = recent.map(() => 0);
    for (const fate of ["kept", "added", "removed"]) {
      pen.fillStyle = this.colour(fate);
      recent.forEach(({ update }, i) => {
        const [left, bottom] = [Math.round(x(i)), y(below[i])];
        below[i] += update[fate];
        pen.fillRect(left, y(below[i]), Math.round(x(i + 1)) - left, bottom - y(below[i]));
      });
    }
  }
}

export class CoverageChart extends Chart {
  draw(pen, { coverage }) {
    if (coverage.length === 0) return;
    const half = roundUp(Math.max(2, ...coverage.map(([, area]) => area)) / 2);
    const metres = Math.max(MIN_METRES, coverage.at(-1)[0]);
    const y = this.side(pen, [0, half, 2 * half]);
    this.bottom(pen, 0, `${Math.round(metres)} m`, this.width);
    [pen.strokeStyle, pen.lineWidth] = [this.colour("path"), 2];
    pen.beginPath();
    for (const [driven, area] of coverage) pen.lineTo(LEFT + (this.width - LEFT) * driven / metres, y(area));
    pen.stroke();
  }
}
