// Rub for C++17: rub.h with values that free themselves, exceptions, and lambdas. rub.h describes each call.
#ifndef RUB_HPP
#define RUB_HPP

#include <exception>
#include <functional>
#include <initializer_list>
#include <iterator>
#include <memory>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "rub.h"

namespace rub {

// A failed call. What a factor or an objective throws comes out as it is instead.
class Error : public std::runtime_error {
 public:
  Error(rub_status code, const char* message) : std::runtime_error(message), status(code) {}
  rub_status status;
};

namespace detail {

// An exception must not pass through the library, so it waits here for the call to return.
inline thread_local std::exception_ptr thrown;

inline void check(rub_status status) {
  if (thrown) std::rethrow_exception(std::exchange(thrown, nullptr));
  if (status != RUB_OK) throw Error(status, rub_last_error());
}

template <class Call>
int guard(Call call) noexcept {
  try {
    call();
    return 0;
  } catch (...) {
    thrown = std::current_exception();
    return 1;
  }
}

template <class T>
std::shared_ptr<T> own(T* handle) {
  return {handle, rub_free};
}

// Calls a function whose last argument receives a handle.
template <class T, class Function, class... Arguments>
std::shared_ptr<T> make(Function function, Arguments... arguments) {
  T* handle = nullptr;
  check(function(arguments..., &handle));
  return own(handle);
}

inline const char* or_null(const std::string& text) { return text.empty() ? nullptr : text.c_str(); }

}  // namespace detail

// A copy of some numbers: a list in braces, a container, or an Eigen vector or matrix, which is read by rows.
class Numbers {
 public:
  Numbers() = default;
  Numbers(std::initializer_list<double> list) : items_(list) {}

  template <class Container, class = decltype(std::size(std::declval<const Container&>()))>
  Numbers(const Container& items) {
    if constexpr (std::is_invocable_v<const Container&, int, int>) {
      for (int row = 0; row < items.rows(); row++)
        for (int column = 0; column < items.cols(); column++) items_.push_back(items(row, column));
    } else {
      items_.assign(std::begin(items), std::end(items));
    }
  }

  operator rub_array() const { return {items_.data(), items_.size()}; }

 private:
  std::vector<double> items_;
};

struct Noise {
  rub_noise_form form = RUB_NOISE_SIGMAS;
  Numbers numbers;
  operator rub_noise() const { return {form, numbers}; }
};

inline Noise sigmas(Numbers numbers) { return {RUB_NOISE_SIGMAS, std::move(numbers)}; }
inline Noise covariance(Numbers numbers) { return {RUB_NOISE_COVARIANCE, std::move(numbers)}; }
inline Noise information(Numbers numbers) { return {RUB_NOISE_INFORMATION, std::move(numbers)}; }

struct Key {
  rub_key_kind kind;
  int32_t index;
  std::string name;
  operator rub_key() const { return {kind, index, name.c_str()}; }
};

inline Key pose(int32_t step) { return {RUB_KEY_POSE, step, {}}; }
inline Key landmark(std::string id) { return {RUB_KEY_LANDMARK, 0, std::move(id)}; }
inline Key variable(std::string name, int32_t index = 0) { return {RUB_KEY_VARIABLE, index, std::move(name)}; }

struct Matrix {
  size_t rows, columns;
  std::vector<double> entries;  // By rows.
  double operator()(size_t row, size_t column) const { return entries[row * columns + column]; }
};

using Model = std::function<void(const rub_evaluation&)>;
using Objective = std::function<double(const rub_outlook&)>;

enum class Jacobian { numerical, given };

// Within an objective.
inline double log_determinant(const rub_outlook& outlook) {
  double value = 0;
  detail::check(rub_outlook_joint(&outlook, nullptr, &value));
  return value;
}

class Frame {
 public:
  Frame& pose(const Numbers& value, const Noise& noise = {}) { return did(rub_frame_set_pose(get(), value, noise)); }
  Frame& motion(const Numbers& delta, const Noise& noise = {}) {
    return did(rub_frame_set_motion(get(), delta, noise));
  }
  Frame& time(double seconds) { return did(rub_frame_set_time(get(), seconds)); }
  Frame& resume(const Numbers& near = {}) { return did(rub_frame_set_resume(get(), near)); }
  Frame& odometry_path(rub_matrix path) { return did(rub_frame_set_odometry_path(get(), path)); }
  Frame& imu(rub_matrix samples) { return did(rub_frame_add_imu(get(), samples)); }
  Frame& scan(const rub_scan& sweep) { return did(rub_frame_add_scan(get(), &sweep)); }
  Frame& retract(const std::string& id) { return did(rub_frame_add_retraction(get(), id.c_str())); }
  Frame& retain(const std::string& what) { return did(rub_frame_set_retain(get(), what.c_str())); }

  Frame& observe(const rub_observation& reading) { return did(rub_frame_add_observations(get(), &reading, 1)); }

  Frame& observe(const char* type, const Numbers& value, const Noise& noise = {}, const std::string& seen = {}) {
    rub_observation observation = of(type, value, noise);
    observation.landmark = detail::or_null(seen);
    return observe(observation);
  }

  // The new pose in the frame of an earlier one.
  Frame& closure(int32_t from, const Numbers& value, const Noise& noise) {
    rub_observation observation = of("pose", value, noise);
    observation.from = &from;
    return observe(observation);
  }

  Frame& variable(const Key& key, const Numbers& value, const Noise& prior = {},
                  rub_manifold manifold = RUB_MANIFOLD_VECTOR) {
    if (key.kind != RUB_KEY_VARIABLE) throw Error(RUB_INVALID_ARGUMENT, "name a new variable by rub::variable");
    const rub_variable added{key.name.c_str(), key.index, manifold, value, prior};
    return did(rub_frame_add_variable(get(), &added));
  }

  Frame& factor(const std::vector<Key>& keys, size_t rows, const Noise& noise, Model model,
                Jacobian jacobian = Jacobian::numerical, const std::string& id = {}, bool is_trusted = false) {
    const std::vector<rub_key> named(keys.begin(), keys.end());
    auto owned = std::make_unique<Model>(std::move(model));
    rub_factor added{};
    added.keys = named.data();
    added.key_count = named.size();
    added.rows = rows;
    added.noise = noise;
    added.id = detail::or_null(id);
    added.has_jacobian = jacobian == Jacobian::given;
    added.is_trusted = is_trusted;
    added.evaluate = [](void* user, const rub_evaluation* evaluation) {
      return detail::guard([&] { (*static_cast<Model*>(user))(*evaluation); });
    };
    added.release = [](void* user) { delete static_cast<Model*>(user); };
    added.user = owned.get();
    detail::check(rub_frame_add_factor(get(), &added));
    owned.release();
    return *this;
  }

  rub_frame* get() const { return handle_.get(); }

 private:
  struct Free {
    void operator()(rub_frame* frame) const { rub_free(frame); }
  };

  static rub_frame* create() {
    rub_frame* frame = nullptr;
    detail::check(rub_frame_create(&frame));
    return frame;
  }

  static rub_observation of(const char* type, const Numbers& value, const Noise& noise) {
    rub_observation observation{};
    observation.type = type;
    observation.value = value;
    observation.noise = noise;
    return observation;
  }

  Frame& did(rub_status status) {
    detail::check(status);
    return *this;
  }

  std::unique_ptr<rub_frame, Free> handle_{create()};
};

class Result {
 public:
  explicit Result(std::shared_ptr<rub_result> handle) : handle_(std::move(handle)) {}

  Matrix matrix(const std::string& path) const {
    rub_matrix lent{};
    detail::check(rub_result_numbers(handle_.get(), path.c_str(), &lent));
    return {lent.rows, lent.columns, {lent.data, lent.data + lent.rows * lent.columns}};
  }

  std::vector<double> numbers(const std::string& path) const { return matrix(path).entries; }
  double number(const std::string& path) const { return numbers(path).at(0); }

  std::string text(const std::string& path) const {
    const char* lent = nullptr;
    detail::check(rub_result_text(handle_.get(), path.c_str(), &lent));
    return lent;
  }

  size_t count(const std::string& path) const {
    size_t length = 0;
    detail::check(rub_result_count(handle_.get(), path.c_str(), &length));
    return length;
  }

  std::string json() const {
    const char* lent = nullptr;
    detail::check(rub_result_json(handle_.get(), &lent));
    return lent;
  }

 private:
  std::shared_ptr<rub_result> handle_;
};

// By default it is none.
class Map {
 public:
  Map() = default;
  explicit Map(std::shared_ptr<rub_map> handle) : handle_(std::move(handle)) {}
  static Map load(const std::string& path) { return Map(detail::make<rub_map>(rub_map_load, path.c_str())); }

  void save(const std::string& path) const { detail::check(rub_map_save(get(), path.c_str())); }
  void save_grid(const std::string& folder) const { detail::check(rub_map_save_grid(get(), folder.c_str())); }

  // Its cells last as long as the map, so a temporary has none to give.
  rub_grid grid() const& {
    rub_grid lent{};
    detail::check(rub_map_grid(get(), &lent));
    return lent;
  }
  rub_grid grid() const&& = delete;

  const rub_map* get() const { return handle_.get(); }

 private:
  std::shared_ptr<rub_map> handle_;
};

// A value that never changes: each change gives the next robot, and a copy is a fork.
class Robot {
 public:
  explicit Robot(std::shared_ptr<rub_robot> handle) : handle_(std::move(handle)) {}
  explicit Robot(const Frame& first, const std::string& settings = {}, const Map& known = {})
      : handle_(detail::make<rub_robot>(rub_robot_create, first.get(), detail::or_null(settings), known.get())) {}
  static Robot load(const std::string& path) { return Robot(detail::make<rub_robot>(rub_robot_load, path.c_str())); }

  [[nodiscard]] Robot step(const Frame& frame) const { return next(rub_robot_step, frame.get()); }
  [[nodiscard]] Robot amend(const Frame& frame) const { return next(rub_robot_amend, frame.get()); }
  [[nodiscard]] Robot review() const { return next(rub_robot_review); }

  [[nodiscard]] Robot intend(const Numbers& action, const Noise& noise = {}) const {
    return next(rub_robot_intend, rub_array(action), rub_noise(noise));
  }

  [[nodiscard]] Robot intend_imu(rub_matrix samples, const double* time = nullptr) const {
    return next(rub_robot_intend_imu, samples, time);
  }

  // The robot to go on from, and the plan.
  [[nodiscard]] std::pair<Robot, Result> plan(const Numbers& goal, const std::string& settings = {},
                                              Objective objective = {}) const {
    const auto cost = [](void* user, const rub_outlook* outlook, double* value) {
      return detail::guard([&] { *value = (*static_cast<Objective*>(user))(*outlook); });
    };
    const rub_objective own{cost, &objective};
    rub_robot* planned = nullptr;
    auto result = detail::make<rub_result>(rub_robot_plan, get(), rub_array(goal), detail::or_null(settings),
                                           objective ? &own : nullptr, &planned);
    return {Robot(detail::own(planned)), Result(std::move(result))};
  }

  rub_answer answer() const {
    rub_answer given{};
    detail::check(rub_robot_answer(get(), &given));
    return given;
  }

  std::vector<double> estimate(const Key& key) const {
    double value[7];
    size_t size = 0;
    detail::check(rub_robot_estimate(get(), key, value, &size));
    return {value, value + size};
  }

  Matrix covariance(const std::vector<Key>& keys) const {
    const std::vector<rub_key> named(keys.begin(), keys.end());
    return read(rub_robot_covariance, named.data(), named.size()).matrix("covariance");
  }

  Result status() const { return read(rub_robot_status); }
  Result solve() const { return read(rub_robot_solve); }
  Map map() const { return Map(detail::make<rub_map>(rub_robot_map, get())); }
  void save(const std::string& path) const { detail::check(rub_robot_save(get(), path.c_str())); }

  const rub_robot* get() const { return handle_.get(); }

 private:
  template <class Function, class... Arguments>
  Robot next(Function function, Arguments... arguments) const {
    return Robot(detail::make<rub_robot>(function, get(), arguments...));
  }

  template <class Function, class... Arguments>
  Result read(Function function, Arguments... arguments) const {
    return Result(detail::make<rub_result>(function, get(), arguments...));
  }

  std::shared_ptr<rub_robot> handle_;
};

// The robot at the log's end, and the summary with its "trajectory".
inline std::pair<Robot, Result> replay(const std::string& path, const std::string& settings = {}, const Map& map = {}) {
  const auto log = detail::make<rub_replay>(rub_replay_open, path.c_str(), detail::or_null(settings), map.get());
  rub_robot* robot = nullptr;
  auto result = detail::make<rub_result>(rub_replay_finish, log.get(), &robot);
  return {Robot(detail::own(robot)), Result(std::move(result))};
}

}  // namespace rub

#endif
