// How far a robot has got with exploring, in words.

const MAX_NAMED = 3;

const REASONS = {
  "no-way": "no way leads there",
  "given-up": "its goal was given up",
  "not-seen": "the laser shows nothing there",
};

const counted = (count, thing) => `${count} ${thing}${count === 1 ? "" : "s"}`;

const nameOf = ({ position: [x, y], length, unreached }) =>
  `${length.toFixed(1)} m at (${x.toFixed(1)}, ${y.toFixed(1)}), ${REASONS[unreached] ?? unreached}`;

export function describeExploring({ done, exploration: { seenArea, frontiers, goalsGivenUp } }) {
  const unreached = frontiers.filter(frontier => frontier.unreached);
  const seen = `${Math.round(seenArea)} m² seen`;
  const open = counted(frontiers.length - unreached.length, "frontier");
  const sentences = [done ? `Done exploring: ${seen}.` : `Exploring: ${seen}, ${open} open.`];
  if (goalsGivenUp > 0) sentences.push(`${counted(goalsGivenUp, "goal")} given up.`);
  if (unreached.length > 0) {
    const names = unreached.slice(0, MAX_NAMED).map(nameOf);
    if (unreached.length > MAX_NAMED) names.push(`and ${unreached.length - MAX_NAMED} more`);
    sentences.push(`Out of reach: ${names.join("; ")}.`);
  }
  return sentences.join(" ");
}
