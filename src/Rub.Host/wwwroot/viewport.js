const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** The part of the plane that a canvas shows, and the dragging, scrolling and keys that move it. */
export class Viewport {
  x = 0;
  y = 0;
  scale = 20;

  /** "fit", "follow", or "free" once the user has moved it. */
  mode = "fit";

  constructor(element, changed) {
    const on = (name, handle) => element.addEventListener(name, event => {
      if (handle(event) === false) return;
      event.preventDefault();
      changed();
    }, { passive: false });
    let last;
    element.addEventListener("pointerdown", event => {
      element.setPointerCapture(event.pointerId);
      last = event;
    });
    on("pointermove", event => {
      if (!element.hasPointerCapture(event.pointerId) || event.pointerId !== last.pointerId) return false;
      this.#pan(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
    });
    on("wheel", event => this.#zoom(
      Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)),
      event.offsetX - element.clientWidth / 2, event.offsetY - element.clientHeight / 2));
    on("keydown", ({ key, ctrlKey, metaKey }) => {
      if (ctrlKey || metaKey) return false;
      if (key in ARROWS) return this.#pan(...ARROWS[key].map(part => 40 * part));
      return "+=-".includes(key) && this.#zoom(key === "-" ? 0.8 : 1.25, 0, 0);
    });
  }

  fit([left, right], [bottom, top], width, height) {
    [this.x, this.y] = [(left + right) / 2, (bottom + top) / 2];
    this.scale = 0.84 * Math.min(width / Math.max(right - left, 5), height / Math.max(top - bottom, 5));
  }

  #pan(right, down) {
    this.mode = "free";
    this.x -= right / this.scale;
    this.y += down / this.scale;
  }

  /** The point at this offset from the centre stays where it is, unless the robot is being followed. */
  #zoom(factor, right, down) {
    const mode = this.mode;
    this.#pan(-right, -down);
    this.scale = Math.min(1e5, Math.max(1e-6, this.scale * factor));
    this.#pan(right, down);
    if (mode === "follow") this.mode = mode;
  }
}
