// A factor and a variable of our own: ranges to a known beacon, from a radio that reads long by an unknown bias.
#include <cmath>
#include <cstdio>
#include <rub.hpp>

constexpr double kBeaconX = 5, kBeaconY = 2, kTrueBias = 0.3;

// Predicted minus measured, and its derivatives by x, y and heading in the pose's own frame, and by the bias.
rub::Model beacon_range(double measured) {
  return [measured](const rub_evaluation& at) {
    const double* pose = at.values[0].data;
    const double bias = at.values[1].data[0];
    const double dx = kBeaconX - pose[0], dy = kBeaconY - pose[1];
    at.error[0] = std::hypot(dx, dy) + bias - measured;
    if (!at.jacobian) return;
    const double bearing = std::atan2(dy, dx) - pose[2];
    at.jacobian[0] = -std::cos(bearing);
    at.jacobian[1] = -std::sin(bearing);
    at.jacobian[3] = 1;
  };
}

int main() try {
  const rub::Key bias = rub::variable("range bias");
  rub::Robot robot(rub::Frame().pose({0, 0, 0}, rub::sigmas({1e-3, 1e-3, 1e-3})).variable(bias, {0}, rub::sigmas({1})));

  for (int step = 1; step <= 10; step++) {
    robot = robot.intend({1, 0, 0});  // While the robot moves.

    const double range = std::hypot(kBeaconX - step, kBeaconY) + kTrueBias;
    rub::Frame frame;
    frame.motion({1, 0, 0}, rub::sigmas({0.02, 0.02, 0.002}));
    frame.factor({rub::pose(step), bias}, 1, rub::sigmas({0.05}), beacon_range(range), rub::Jacobian::given);
    robot = robot.step(frame);
  }

  const rub_answer answer = robot.answer();
  const rub::Matrix joint = robot.covariance({rub::pose(10), bias});
  std::printf("The robot is at x = %.2f ± %.2f m.\n", answer.pose[0], std::sqrt(joint(0, 0)));
  std::printf("The radio reads %.2f ± %.2f m long.\n", robot.estimate(bias)[0], std::sqrt(joint(3, 3)));
} catch (const rub::Error& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
