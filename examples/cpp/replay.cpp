// Replays a log, and prints the summary of `rub replay --json`.
//
//   replay LOG [SETTINGS [OUT.tum]]
#include <fstream>
#include <iostream>
#include <rub.hpp>

bool write_tum(const rub::Matrix& trajectory, const char* path) {
  std::ofstream file(path);
  file.precision(17);
  for (size_t row = 0; row < trajectory.rows; row++)
    for (size_t column = 0; column < trajectory.columns; column++)
      file << trajectory(row, column) << (column + 1 < trajectory.columns ? ' ' : '\n');
  return file.flush().good();
}

int main(int argc, char** argv) try {
  if (argc < 2 || argc > 4) {
    std::cerr << "usage: replay LOG [SETTINGS [OUT.tum]]\n";
    return 2;
  }
  const auto [robot, summary] = rub::replay(argv[1], argc > 2 ? argv[2] : "");
  std::cout << summary.json() << '\n';
  if (argc > 3 && !write_tum(summary.matrix("trajectory"), argv[3])) {
    std::cerr << argv[3] << ": cannot be written\n";
    return 1;
  }
} catch (const rub::Error& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
