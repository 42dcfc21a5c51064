import { events, get, getBytes, pause, robotPath } from "./api.js";
import { Floor } from "./floor.js";

const STEPS_CHARTED = 400, POSE_ELLIPSES = 60, CELLS_ACROSS = 1600;

// In milliseconds: between two reads of the scan, and how long a planned path is shown to a robot that has moved on.
const SCAN_PAUSE = 150, PATH_LIFETIME = 3000;

// In milliseconds, between two reads of the coverage.
const PROGRESS_PAUSE = 500;

// The newest poses that are drawn as a path. A robot that does not retain all has about so few in memory.
const MAX_POSES = 20000, RECENT_POSES = 1000;

/** One robot. Events bring each new pose at once; the whole map, which loop closures move, comes now and then. */
export class Robot extends EventTarget {
  /** The step of the first of the poses. */
  firstStep = 0;
  poses = [];
  /** Earlier poses that are still in the belief. */
  places = [];
  status = null;
  landmarks = [];
  floor = null;
  /** The newest scan's step, and its returns in that pose's frame. */
  scan = null;
  closures = { accepted: [], rejected: [] };
  recent = [];
  plan = null;
  /** The newest plan's goal, done and exploration; null unless it explores. */
  exploring = null;
  /** Pairs of metres driven and square metres seen. */
  coverage = [];
  #progressDue = false;
  #amended = false;
  #mapStep = -1;
  #scanStep = -1;
  #stop = new AbortController();

  constructor(id) {
    super();
    this.id = id;
    this.#repeat(() => this.#listen());
    this.#repeat(() => this.#refreshMap());
    this.#repeat(() => this.#refreshScan());
    this.#repeat(() => this.#refreshProgress());
  }

  get last() { return this.recent.at(-1); }

  poseAt(step) { return this.poses[step - this.firstStep]?.pose; }

  close() { this.#stop.abort(); }

  #tell(name, detail) { this.dispatchEvent(new CustomEvent(name, { detail })); }

  async #repeat(work) {
    while (!this.#stop.signal.aborted) {
      try {
        await work();
      } catch (error) {
        if (this.#stop.signal.aborted) return;
        this.#tell("trouble", error);
        await pause(2000);
      }
    }
  }

  async #listen() {
    const { step } = this.status = await get(robotPath(this.id), this.#stop.signal);
    // Since the stream broke, the robot may have been deleted and made anew.
    [this.recent, this.poses, this.#mapStep] = [[], this.poses.slice(0, Math.max(0, step + 1 - this.firstStep)), -1];
    this.#progressDue = true;
    for await (const [name, data] of events(this.id, Math.max(-1, step - STEPS_CHARTED), this.#stop.signal)) {
      if (name === "plan") this.#plan(data);
      else if (name === "amendment" || name === "review") this.#amend(data);
      else this.#add(data);
      if (this.exploring) this.#progressDue = true;
      this.#tell("change");
    }
    await pause(500);
  }

  #plan(plan) {
    this.plan = { ...plan, from: plan.step - 1, at: performance.now() };
    this.exploring = plan.exploration ? plan : null;
  }

  #add(step) {
    if (this.recent.push(step) > STEPS_CHARTED) this.recent.shift();
    if (step.step === this.firstStep + this.poses.length) this.poses.push({ pose: step.pose });
    // A hidden page does not read the map, which would otherwise shorten this.
    if (this.poses.length > 2 * MAX_POSES) this.firstStep += this.poses.splice(0, MAX_POSES).length;
    // A plan stays for the step that it chose, so that it does not flicker while the next is made.
    const isFreshPath = this.plan?.path && performance.now() - this.plan.at < PATH_LIFETIME;
    if (this.plan && step.step > this.plan.step && !isFreshPath) this.plan = null;
  }

  /** An amendment or a review may move the whole map, though the step stays. */
  #amend({ step, pose, covariance, settled }) {
    if (this.last?.step === step) Object.assign(this.last, { pose, covariance, settled });
    [this.#mapStep, this.#amended] = [-1, true];
  }

  async #readFloor() {
    return new Floor(await getBytes(`${robotPath(this.id)}/map.pgm?across=${CELLS_ACROSS}`, this.#stop.signal));
  }

  async #refreshScan() {
    if (this.status?.scans?.count && this.last && this.last.step !== this.#scanStep && !document.hidden) {
      this.#scanStep = this.last.step;
      this.scan = await get(`${robotPath(this.id)}/scan`, this.#stop.signal);
      this.#tell("change");
    }
    return pause(SCAN_PAUSE);
  }

  /** Events bring only a plan that is current, so a page that opens late learns the rest here. */
  async #refreshProgress() {
    if (!this.#progressDue || document.hidden) return pause(200);
    this.#progressDue = false;
    const known = this.exploring;
    const progress = await get(`${robotPath(this.id)}/exploration`, this.#stop.signal);
    this.coverage = progress.coverage;
    // A plan that has come meanwhile may be newer.
    if (this.exploring === known) this.exploring = progress.exploration ? progress : null;
    this.#tell("change");
    return pause(PROGRESS_PAUSE);
  }

  async #refreshMap() {
    if (!this.last || this.last.step <= this.#mapStep || document.hidden) return pause(200);
    const started = performance.now();
    this.#amended = false;
    const last = this.status.retain === "all" ? MAX_POSES : RECENT_POSES;
    const every = 2 ** Math.max(2, Math.ceil(Math.log2(Math.min(last, this.last.step + 1) / POSE_ELLIPSES)));
    const query = `covariances=true&closures=true&every=${every}&last=${last}`;
    const map = await get(`${robotPath(this.id)}/map?${query}`, this.#stop.signal);
    this.status = await get(robotPath(this.id), this.#stop.signal);
    this.floor = this.status.scans?.kept ? await this.#readFloor() : null;
    [this.firstStep, this.places] = [map.firstStep ?? 0, map.places ?? []];
    const since = this.recent.filter(step => step.step > map.step);
    this.poses = map.poses.concat(since[0]?.step === map.step + 1 ? since.map(({ pose }) => ({ pose })) : []);
    [this.landmarks, this.closures, this.#mapStep] = [map.landmarks, map.closures, this.#amended ? -1 : map.step];
    this.#tell("map");
    // However large the map, the service spends at most a tenth of one core on this page.
    return pause(Math.max(400, 10 * (performance.now() - started)));
  }
}
