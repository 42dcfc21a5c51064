// What a robot has found out about its own sensors.

const shown = new Map();

function element(tag, ...content) {
  const made = document.createElement(tag);
  made.append(...content);
  return made;
}

/** Leaves the element alone if nothing has changed, so that a selection in it is not lost. */
function show(parent, items, draw) {
  const content = JSON.stringify(items);
  if (shown.get(parent) === content) return;
  shown.set(parent, content);
  parent.replaceChildren(...items.map(draw));
}

export function showHealth(list, entries) {
  list.hidden = entries.length === 0;
  show(list, entries, ({ sensor, problem, detail, over }) => {
    const item = element("li", element("strong", `${sensor}: ${problem}${over ? " (over)" : ""}`), " ", detail);
    item.classList.toggle("over", over);
    return item;
  });
}

export function showCalibration(table, estimates) {
  table.hidden = estimates.length === 0;
  show(table.tBodies[0], estimates, ({ name, value, sigma }) => element(
    "tr", element("th", name), element("td", `${value.toFixed(3)} ± ${Number(sigma.toPrecision(1))}`)));
}
