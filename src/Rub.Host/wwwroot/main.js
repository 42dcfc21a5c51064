// The page. Users' text reaches it only through textContent and the canvas, so it is never read as HTML.

import { Refusal, get, hasKey, pause, setKey } from "./api.js";
import { CoverageChart, LatencyChart, ReuseChart } from "./charts.js";
import { describeExploring } from "./exploring.js";
import { isSpatial, positionOf, sigmaOf } from "./geometry.js";
import { showCalibration, showHealth } from "./health.js";
import { MapView } from "./map.js";
import { Robot } from "./robot.js";

const LANDMARKS_LISTED = 100;

const $ = id => document.getElementById(id);
const map = new MapView($("map"));
const canvases = [
  map, new LatencyChart($("latency-chart")), new ReuseChart($("reuse-chart")), new CoverageChart($("coverage-chart")),
];
const { needsKey } = await get("dashboard/settings.json");
const listed = new Map();
let robot = null, robotIds = [], pages = 1, figuresDue = false;

const chosenId = () => new URLSearchParams(location.hash.slice(1)).get("robot");
const choose = id => location.hash = new URLSearchParams({ robot: id }).toString();
const isLocked = () => needsKey && !hasKey();

/** Leaves a list alone if it has not changed, so that a click or the focus on it is not lost. */
function fill(list, ids, click, current) {
  const content = JSON.stringify([ids, current]);
  if (listed.get(list) === content) return;
  listed.set(list, content);
  list.replaceChildren(...ids.map(id => {
    const [item, button] = [document.createElement("li"), document.createElement("button")];
    button.textContent = button.title = id;
    button.ariaCurrent = id === current;
    button.onclick = () => click(id);
    item.append(button);
    return item;
  }));
}

function messageOf(error) {
  if (!(error instanceof Refusal)) return "The service does not answer. Trying again…";
  return error.status === 401 ? "That key was refused." : error.message;
}

function warningOf(answer) {
  if (answer.lost) return ". It is lost.";
  return answer.settled === false ? ". Its last answer is not settled." : "";
}

function showTrouble(error) {
  const refused = error instanceof Refusal;
  $("status").textContent = messageOf(error);
  if (refused && error.status === 401) setKey(null);
  if (refused && (error.status === 401 || error.status === 404)) watch(null);
  $("key-form").hidden = !isLocked();
}

function showExploring() {
  const words = robot?.exploring ? describeExploring(robot.exploring) : "";
  // Left alone if it has not changed, so that a selection in it is not lost.
  if ($("exploring").textContent !== words) $("exploring").textContent = words;
  $("exploring").hidden = $("frontier-legend").hidden = !robot?.exploring;
  $("coverage-panel").hidden = !robot?.coverage.length;
  document.querySelector("main").classList.toggle("explores", !$("coverage-panel").hidden);
}

function showFigures() {
  figuresDue = false;
  const last = robot?.last;
  const repaired = last && robot.recent.filter(({ update }) => update.kept > 0).length;
  $("step").textContent = last?.step ?? "–";
  $("position").textContent = last ? positionOf(last.pose).map(part => part.toFixed(2)).join(", ") : "–";
  $("sigma").textContent = last ? sigmaOf(last).toPrecision(3) : "–";
  $("latency").textContent = last?.update.ms.toFixed(3) ?? "–";
  $("repaired").textContent = last ? `${repaired} of ${robot.recent.length}` : "–";
  const { accepted = [], rejected = [] } = robot?.closures ?? {};
  $("closure-legend").hidden = accepted.length + rejected.length === 0;
  $("rejected-count").textContent = `${rejected.length} rejected`;
  $("scan-legend").hidden = !robot?.scan;
  $("place-legend").hidden = !robot?.places.length;
  const { retain, retained, behind, health = [], calibration = [] } = robot?.status ?? {};
  showExploring();
  showHealth($("health"), health);
  showCalibration($("calibration"), calibration);
  $("retained").textContent = retained ? `retain ${retain}: ${retained.poses} poses` : "";
  $("behind").hidden = !behind;
  $("behind").textContent = behind ? `This robot is ${behind}` : "";
  $("plane").hidden = !last || !isSpatial(last.pose);
  if (last) $("status").textContent = `Watching ${robot.id}${warningOf(last)}`;
}

function showChange() {
  canvases.forEach(canvas => canvas.redraw());
  if (!figuresDue) requestAnimationFrame(showFigures);
  figuresDue = true;
}

function showLandmarks() {
  const all = robot?.landmarks ?? [];
  const ids = all.map(({ id }) => id).filter(id => id.includes($("landmark-filter").value));
  const count = ids.length > LANDMARKS_LISTED ? `${LANDMARKS_LISTED} of ${ids.length}` : ids.length;
  $("landmark-count").textContent = `(${count})`;
  const centreOn = id => map.centreOn(robot.landmarks.find(landmark => landmark.id === id));
  fill($("landmarks"), ids.slice(0, LANDMARKS_LISTED), centreOn);
}

function watch(id) {
  if (id === (robot?.id ?? null)) return;
  robot?.close();
  robot = id === null ? null : new Robot(id);
  robot?.addEventListener("change", showChange);
  robot?.addEventListener("map", showChange);
  robot?.addEventListener("map", showLandmarks);
  robot?.addEventListener("trouble", ({ detail }) => showTrouble(detail));
  canvases.forEach(canvas => canvas.show(robot));
  map.setMode("fit");
  showChange();
  showLandmarks();
}

function showRobots() {
  const id = [chosenId(), robot?.id].find(wanted => robotIds.includes(wanted)) ?? robotIds[0] ?? null;
  watch(id);
  fill($("robots"), robotIds, choose, id);
}

async function listRobots() {
  $("key-form").hidden = !isLocked();
  if (isLocked()) return;
  try {
    const ids = [];
    let page = { next: "" };
    for (let count = 0; page.next !== undefined && (count < pages || (chosenId() ?? "") > page.next); count++) {
      page = await get(`v1/robots?after=${encodeURIComponent(page.next)}`);
      ids.push(...page.robots.map(({ id }) => id));
    }
    robotIds = ids;
    $("robot-count").textContent = `(${page.total})`;
    $("more-robots").hidden = page.next === undefined;
    $("no-robots").hidden = page.total > 0;
    if (page.total === 0) $("status").textContent = "";
    showRobots();
  } catch (error) {
    showTrouble(error);
  }
}

$("hint").textContent = `rub simulate --server ${location.origin} --rate 20`;
$("fit").onclick = () => map.setMode("fit");
$("follow").onclick = () => map.setMode("follow");
$("landmark-filter").oninput = showLandmarks;
$("ellipses").onchange = ({ target }) => {
  map.showsEllipses = target.checked;
  map.redraw();
};
$("plane").onchange = ({ target }) => {
  map.plane = target.value ? target.value.split(",").map(Number) : null;
  map.setMode("fit");
};
$("more-robots").onclick = () => {
  pages++;
  listRobots();
};
$("key-form").onsubmit = event => {
  event.preventDefault();
  // No key has other characters, and a header could not carry them.
  setKey($("key").value.trim().replace(/[^ -~]/g, "?"));
  $("key").value = "";
  listRobots();
};
addEventListener("hashchange", showRobots);

for (; ; await pause(2000))
  if (!document.hidden) await listRobots();
