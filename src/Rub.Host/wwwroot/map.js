import { Canvas, roundUp } from "./canvas.js";
import { ellipseOf, extent, follow, headingOf, widestPlane } from "./geometry.js";
import { Viewport } from "./viewport.js";

const MAX_ELLIPSES = 400, MAX_LABELS = 40, MAX_CLOSURES = 2000;

function circle(x, y, radius) {
  const path = new Path2D();
  path.arc(x, y, radius, 0, 2 * Math.PI);
  return path;
}

/** The map. Its cost follows what is on the screen: points that are out of view or on one pixel are left out. */
export class MapView extends Canvas {
  showsEllipses = true;
  plane = null;
  marked = null;

  constructor(element) {
    super(element);
    this.view = new Viewport(element, () => this.redraw());
  }

  setMode(mode) {
    this.view.mode = mode;
    this.redraw();
  }

  centreOn({ id, position }) {
    [this.view.x, this.view.y, this.marked] = [position[this.axes[0]], position[this.axes[1]], id];
    this.setMode("free");
  }

  draw(pen, robot) {
    const path = robot.poses.map(({ pose }) => pose);
    if (path.length === 0) return;
    const planStart = robot.plan && robot.poseAt(robot.plan.from);
    const plans = planStart ? robot.plan.candidates.toSorted((p, q) => q.cost - p.cost) : [];
    const plannedPaths = plans.map(plan => plan.path ?? follow(planStart, plan.actions));
    const [a, b] = this.axes = path[0].length === 7 && this.plane || widestPlane(path);
    if (this.view.mode === "follow") [this.view.x, this.view.y] = [robot.last.pose[a], robot.last.pose[b]];
    if (this.view.mode === "fit") {
      const all = path.concat(robot.places, robot.floor?.corners ?? [], robot.landmarks.map(({ position }) => position))
        .concat(robot.plan?.path?.slice(-1) ?? []);
      this.view.fit(extent(all, a), extent(all, b), this.width, this.height);
    }

    this.#grid(pen);
    if (robot.floor) this.#floor(pen, robot.floor);
    if (robot.scan && robot.poseAt(robot.scan.step)) this.#scan(pen, robot.scan.points, robot.poseAt(robot.scan.step));
    this.#closures(pen, "rejected", robot.closures.rejected, robot);
    this.#closures(pen, "accepted", robot.closures.accepted, robot);
    this.#places(pen, robot.places);
    const landmarks = robot.landmarks.filter(({ position }) => this.#sees(position));
    if (this.showsEllipses) {
      this.#ellipses(pen, "landmark", landmarks);
      const poses = robot.poses.filter(({ pose, covariance }) => covariance && this.#sees(pose));
      this.#ellipses(pen, "path", [...poses, robot.last]);
    }
    this.#line(pen, "path", path.length > 3000 ? 1 / devicePixelRatio : 1.5, path);
    this.#landmarks(pen, landmarks);
    for (const candidate of plannedPaths.slice(0, -1)) this.#line(pen, "candidate", 1.5, candidate);
    if (plannedPaths.length > 0) this.#line(pen, "chosen", 3, plannedPaths.at(-1));
    if (robot.exploring) this.#frontiers(pen, robot.exploring.exploration.frontiers);
    if (robot.exploring?.goal) this.#goal(pen, robot.exploring.goal);
    this.#robot(pen, path);
  }

  #x(point) { return this.width / 2 + (point[this.axes[0]] - this.view.x) * this.view.scale; }

  #y(point) { return this.height / 2 - (point[this.axes[1]] - this.view.y) * this.view.scale; }

  /** One bit for each edge of the canvas that a point lies beyond. */
  #beyond(x, y) { return (x < 0) | (x > this.width) << 1 | (y < 0) << 2 | (y > this.height) << 3; }

  #sees(point) { return this.#beyond(this.#x(point), this.#y(point)) === 0; }

  #floor(pen, floor) {
    const [low, high] = floor.corners, width = this.#x(high) - this.#x(low);
    pen.imageSmoothingEnabled = width * devicePixelRatio < floor.columns;
    const picture = floor.picture(this.colour("ink"), this.colour("floor"));
    pen.drawImage(picture, this.#x(low), this.#y(high), width, this.#y(low) - this.#y(high));
  }

  #scan(pen, points, [x, y, heading]) {
    const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
    pen.fillStyle = this.colour("scan");
    for (const [ahead, left] of points) {
      const point = [x + cos * ahead - sin * left, y + sin * ahead + cos * left];
      pen.fillRect(this.#x(point) - 1.5, this.#y(point) - 1.5, 3, 3);
    }
  }

  #grid(pen) {
    const { x, y, scale } = this.view;
    const metres = roundUp(50 / scale), gap = metres * scale;
    pen.fillStyle = this.colour("grid");
    for (let at = (this.width / 2 - x * scale) % gap; at < this.width; at += gap)
      pen.fillRect(Math.round(at), 0, 1, this.height);
    for (let at = (this.height / 2 + y * scale) % gap; at < this.height; at += gap)
      pen.fillRect(0, Math.round(at), this.width, 1);
    pen.fillStyle = this.colour("muted");
    pen.fillRect(12, this.height - 14, gap, 2);
    pen.fillText(`${metres} m   ${"xyz"[this.axes[0]]} →  ${"xyz"[this.axes[1]]} ↑`, 18 + gap, this.height - 10);
  }

  #line(pen, colour, width, points) {
    [pen.strokeStyle, pen.lineWidth, pen.lineJoin] = [this.colour(colour), width, "bevel"];
    let lastX = this.#x(points[0]), lastY = this.#y(points[0]), run = 0;
    pen.beginPath();
    for (let i = 1; i < points.length; i++) {
      const x = this.#x(points[i]), y = this.#y(points[i]);
      if (Math.abs(x - lastX) + Math.abs(y - lastY) < 2 && i < points.length - 1) continue;
      const visible = (this.#beyond(x, y) & this.#beyond(lastX, lastY)) === 0;
      if (visible) {
        if (run++ === 0) pen.moveTo(lastX, lastY);
        pen.lineTo(x, y);
      }
      // One long path that crosses itself takes far longer to stroke than many short ones.
      if (run > 0 && (!visible || run === 100)) {
        pen.stroke();
        pen.beginPath();
        run = 0;
      }
      lastX = x;
      lastY = y;
    }
    pen.stroke();
  }

  #closures(pen, colour, pairs, robot) {
    [pen.strokeStyle, pen.lineWidth, pen.globalAlpha] = [this.colour(colour), 1, pairs.length > 200 ? 0.35 : 0.8];
    for (let i = pairs.length - 1; i >= 0; i -= Math.ceil(pairs.length / MAX_CLOSURES)) {
      const [from, to] = pairs[i].map(step => robot.poseAt(step));
      if (!from || !to) continue;
      pen.beginPath();
      pen.moveTo(this.#x(from), this.#y(from));
      pen.lineTo(this.#x(to), this.#y(to));
      pen.stroke();
    }
    pen.globalAlpha = 1;
  }

  #ellipses(pen, colour, items) {
    [pen.strokeStyle, pen.lineWidth, pen.globalAlpha] = [this.colour(colour), 1 / devicePixelRatio, 0.4];
    // Counted from the end, so that the newest is always drawn.
    for (let i = items.length - 1; i >= 0; i -= Math.ceil(items.length / MAX_ELLIPSES)) {
      const { pose, position, covariance } = items[i];
      const { long, short, angle } = ellipseOf(covariance, this.axes, pose);
      const [across, along] = [short * this.view.scale, long * this.view.scale];
      if (along < 2 || along > 20 * this.width) continue;
      pen.beginPath();
      pen.ellipse(this.#x(pose ?? position), this.#y(pose ?? position), along, across, -angle, 0, 2 * Math.PI);
      pen.stroke();
    }
    pen.globalAlpha = 1;
  }

  #places(pen, places) {
    pen.fillStyle = this.colour("muted");
    for (const place of places) pen.fillRect(this.#x(place) - 1.5, this.#y(place) - 1.5, 3, 3);
  }

  #landmarks(pen, landmarks) {
    const size = landmarks.length > 2000 ? 2 : 4;
    pen.fillStyle = this.colour("landmark");
    for (const { position } of landmarks)
      pen.fillRect(this.#x(position) - size / 2, this.#y(position) - size / 2, size, size);
    pen.fillStyle = this.colour("ink");
    for (const { id, position } of landmarks)
      if (landmarks.length <= MAX_LABELS || id === this.marked)
        pen.fillText(id, this.#x(position) + 5, this.#y(position) - 5);
  }

  /** A disc that grows with the frontier's length, or a cross for one that is out of reach. */
  #frontiers(pen, frontiers) {
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [this.colour("frontier"), this.colour("unreached"), 2.5];
    for (const { position, length, unreached } of frontiers) {
      const [x, y] = [this.#x(position), this.#y(position)];
      if (unreached) pen.stroke(new Path2D(`M${x - 5} ${y - 5}l10 10m0 -10l-10 10`));
      else pen.fill(circle(x, y, Math.min(8, 3 + Math.sqrt(length))));
    }
  }

  #goal(pen, goal) {
    [pen.strokeStyle, pen.lineWidth] = [this.colour("chosen"), 3];
    pen.stroke(circle(this.#x(goal), this.#y(goal), 9));
  }

  #robot(pen, path) {
    pen.translate(this.#x(path.at(-1)), this.#y(path.at(-1)));
    pen.rotate(-headingOf(path, this.axes));
    pen.fillStyle = this.colour("ink");
    pen.fill(new Path2D("M9 0L-6 6L-3 0L-6 -6Z"));
  }
}
