/** A canvas that is drawn in CSS pixels, at most once a frame, and only when something has changed. */
export class Canvas {
  #due = false;

  constructor(element) {
    this.element = element;
    this.pen = element.getContext("2d");
    new ResizeObserver(() => this.redraw()).observe(element);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.redraw());
  }

  show(robot) {
    this.robot = robot;
    this.redraw();
  }

  colour(name) { return getComputedStyle(this.element).getPropertyValue(`--${name}`); }

  redraw() {
    if (this.#due) return;
    this.#due = true;
    requestAnimationFrame(() => {
      this.#due = false;
      [this.width, this.height] = [this.element.clientWidth, this.element.clientHeight];
      [this.element.width, this.element.height] = [this.width * devicePixelRatio, this.height * devicePixelRatio];
      this.pen.scale(devicePixelRatio, devicePixelRatio);
      this.pen.font = "11px system-ui, sans-serif";
      if (this.robot?.last) this.draw(this.pen, this.robot);
    });
  }
}

/** The least of 1, 2 and 5 times a power of ten that is no smaller than the value. */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number(([1, 2, 5, 10].find(factor => factor * power >= value) * power).toPrecision(1));
}
