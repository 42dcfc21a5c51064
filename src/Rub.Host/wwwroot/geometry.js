// Poses and covariances of either dimension, as a plane shows them. `axes` names the plane: [0, 1] is x–y.

const AXES = [0, 1, 2];

export const isSpatial = pose => pose.length === 7;
export const positionOf = pose => pose.slice(0, isSpatial(pose) ? 3 : 2);

function rotationOf(pose) {
  if (!isSpatial(pose)) {
    const [c, s] = [Math.cos(pose[2]), Math.sin(pose[2])];
    return [[c, -s, 0], [s, c, 0], [0, 0, 1]];
  }
  const [x, y, z, w] = pose.slice(3);
  return [
    [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
    [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
    [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
  ];
}

const dot = (row, vector) => vector.reduce((sum, part, i) => sum + row[i] * part, 0);

/**
 * The direction in which the last pose faces: along x, or along z for a camera, whichever it has lately moved along
 * more.
 */
export function headingOf(poses, [a, b]) {
  const travel = [0, 0, 0];
  poses.slice(-20).forEach((pose, i, recent) => {
    const rotation = rotationOf(pose);
    const translation = positionOf(pose).map((part, axis) => part - recent[Math.max(0, i - 1)][axis]);
    for (const axis of AXES) travel[axis] += Math.abs(dot(rotation.map(row => row[axis]), translation));
  });
  const rotation = rotationOf(poses.at(-1));
  const forward = travel[2] > travel[0] ? 2 : 0;
  return Math.atan2(rotation[b][forward], rotation[a][forward]);
}

/** The positions that a sequence of actions passes, from a pose on. */
export function follow(pose, actions) {
  let rotation = rotationOf(pose);
  const points = [positionOf(pose)];
  for (const action of actions) {
    const turn = rotationOf(action);
    points.push(points.at(-1).map((part, i) => part + dot(rotation[i], positionOf(action))));
    rotation = rotation.map(row => AXES.map(j => dot(row, turn.map(other => other[j]))));
  }
  return points;
}

/** The 3σ ellipse of a position. A pose's covariance is in its own frame, so give the pose too. */
export function ellipseOf(covariance, [a, b], pose) {
  const size = pose ? positionOf(pose).length : covariance.length;
  const rotation = rotationOf(pose ?? [0, 0, 0]);
  const entry = (i, j) => dot(rotation[i], covariance.slice(0, size).map(row => dot(rotation[j], row.slice(0, size))));
  const [xx, xy, yy] = [entry(a, a), entry(a, b), entry(b, b)];
  const [mean, spread] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  const [long, short] = [mean + spread, mean - spread].map(variance => 3 * Math.sqrt(Math.max(0, variance)));
  return { long, short, angle: Math.atan2(2 * xy, xx - yy) / 2 };
}

export const sigmaOf = ({ pose, covariance }) =>
  Math.sqrt(positionOf(pose).reduce((sum, _, i) => sum + covariance[i][i], 0));

export function extent(points, axis) {
  let [min, max] = [Infinity, -Infinity];
  for (const point of points) {
    min = Math.min(min, point[axis]);
    max = Math.max(max, point[axis]);
  }
  return [min, max];
}

/** The plane in which a trajectory spreads max; x–y unless another is clearly better. */
export function widestPlane(poses) {
  if (!isSpatial(poses[0])) return [0, 1];
  const [x, y, z] = AXES.map(axis => extent(poses, axis)).map(([min, max]) => max - min);
  if (z <= 2 * Math.min(x, y) + 0.5) return [0, 1];
  return y <= x ? [0, 2] : [1, 2];
}
