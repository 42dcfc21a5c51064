import { events, get, pause, robotPath } from "./api.js";

const STEPS_CHARTED = 400, POSE_ELLIPSES = 60;

/** One robot. Events bring each new pose at once; the whole map, which loop closures move, comes now and then. */
export class Robot extends EventTarget {
  poses = [];
  landmarks = [];
  closures = { accepted: [], rejected: [] };
  recent = [];
  plan = null;
  #amended = false;
  #mapStep = -1;
  #stop = new AbortController();

  constructor(id) {
    super();
    this.id = id;
    this.#repeat(() => this.#listen());
    this.#repeat(() => this.#refreshMap());
  }

  get last() { return this.recent.at(-1); }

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
    const { step } = await get(robotPath(this.id), this.#stop.signal);
    // Since the stream broke, the robot may have been deleted and made anew.
    [this.recent, this.poses, this.#mapStep] = [[], this.poses.slice(0, step + 1), -1];
    for await (const [name, data] of events(this.id, Math.max(-1, step - STEPS_CHARTED), this.#stop.signal)) {
      if (name === "plan") this.plan = { ...data, from: data.step - 1 };
      else if (name === "amendment" || name === "review") this.#amend(data);
      else this.#add(data);
      this.#tell("change");
    }
    await pause(500);
  }

  #add(step) {
    if (this.recent.push(step) > STEPS_CHARTED) this.recent.shift();
    if (step.step === this.poses.length) this.poses.push({ pose: step.pose });
    // A plan stays for the step that it chose, so that it does not flicker while the next is made.
    if (this.plan && step.step > this.plan.step) this.plan = null;
  }

  /** An amendment or a review may move the whole map, though the step stays. */
  #amend({ step, pose, covariance, settled }) {
    if (this.last?.step === step) Object.assign(this.last, { pose, covariance, settled });
    [this.#mapStep, this.#amended] = [-1, true];
  }

  async #refreshMap() {
    if (!this.last || this.last.step <= this.#mapStep || document.hidden) return pause(200);
    const started = performance.now();
    this.#amended = false;
    const every = 2 ** Math.max(2, Math.ceil(Math.log2((this.last.step + 1) / POSE_ELLIPSES)));
    const map = await get(`${robotPath(this.id)}/map?covariances=true&closures=true&every=${every}`, this.#stop.signal);
    const since = this.recent.filter(step => step.step > map.step);
    this.poses = map.poses.concat(since[0]?.step === map.step + 1 ? since.map(({ pose }) => ({ pose })) : []);
    [this.landmarks, this.closures, this.#mapStep] = [map.landmarks, map.closures, this.#amended ? -1 : map.step];
    this.#tell("map");
    // However large the map, the service spends at most a tenth of one core on this page.
    return pause(Math.max(400, 10 * (performance.now() - started)));
  }
}
