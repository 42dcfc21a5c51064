// What rub.hpp adds to the C API: values, lambdas and exceptions.
#include <array>
#include <cassert>
#include <cmath>
#include <rub.hpp>

struct Mine {};

// Like a row of an Eigen matrix, whose entries do not lie side by side.
struct Row {
  double entries[9] = {1, 2, 3, 0, 0, 0, 0, 0, 0};
  const double* data() const { return entries; }
  int size() const { return 3; }
  int rows() const { return 1; }
  int cols() const { return 3; }
  double operator()(int row, int column) const { return entries[row + 3 * column]; }
};

template <class Thrown, class Call>
bool throws(Call call) {
  try {
    call();
  } catch (const Thrown&) {
    return true;
  }
  return false;
}

int main(int, char** argv) {
  const rub::Noise noise = rub::sigmas(std::array<double, 3>{0.1, 0.1, 0.01});
  const rub::Robot start(rub::Frame().pose({0, 0, 0}, noise), R"({"robust": "gated"})");
  const rub::Robot moved =
      start.step(rub::Frame().motion({1, 0, 0}, noise).observe("point", {2, 1}, rub::sigmas({1, 1}), "a"));
  assert(start.answer().step == 0 && moved.estimate(rub::landmark("a")) == (std::vector<double>{3, 1}));
  assert(moved.step(rub::Frame().motion({1, 0, 0}, noise).closure(0, {-9, 0, 0}, noise)).answer().rejected == 1);

  assert(start.step(rub::Frame().motion(Row(), noise)).estimate(rub::pose(1)) == (std::vector<double>{1, 0, 0}));

  const auto [planned, plan] = moved.plan({9, 0}, R"({"horizon": 2})", rub::log_determinant);
  assert(plan.count("candidates") > 0 && plan.matrix("candidates.0.actions").rows == 2);
  assert(planned.step(rub::Frame().motion(plan.numbers("action"), noise)).answer().cache == RUB_CACHE_EXACT);

  moved.save(argv[1]);
  assert(rub::Robot::load(argv[1]).review().status().text("retain") == "all");

  assert(throws<rub::Error>([&] { (void)moved.step(rub::Frame()); }));
  assert(throws<Mine>([&] { (void)moved.plan({9, 0}, "", [](const rub_outlook&) -> double { throw Mine(); }); }));
  const auto failing = [](const rub_evaluation&) { throw Mine(); };
  assert(throws<Mine>([&] { (void)moved.amend(rub::Frame().factor({rub::pose(1)}, 1, rub::sigmas({1}), failing)); }));
  assert(std::abs(moved.solve().matrix("trajectory")(1, 1) - 1) < 1e-9);
}
