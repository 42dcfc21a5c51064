import { Canvas, roundUp } from "./canvas.js";

const LEFT = 40, TOP = 8, BOTTOM = 16, MIN_STEPS = 50;

/** The recent steps along the bottom, and a value up the side. */
class StepChart extends Canvas {
  /** Draws the axes, and gives the functions from a step's place and from a value to pixels. */
  axes(pen, steps, ticks, scale = value => value) {
    const [min, max] = [scale(ticks[0]), scale(ticks.at(-1))];
    const x = index => LEFT + index * (this.width - LEFT) / Math.max(steps.length, MIN_STEPS);
    const y = value => TOP + (this.height - TOP - BOTTOM) * (max - scale(value)) / (max - min);
    pen.fillStyle = this.colour("grid");
    for (const tick of ticks) pen.fillRect(LEFT, Math.round(y(tick)), this.width, 1);
    pen.fillStyle = this.colour("muted");
    pen.fillText(steps[0].step, LEFT, this.height - 2);
    pen.textAlign = "right";
    if (steps.length > 5) pen.fillText(steps.at(-1).step, x(steps.length), this.height - 2);
    for (const tick of ticks) pen.fillText(tick, LEFT - 6, y(tick) + 4);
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
