/* The C API as a C program meets it: a run that works, and then seeded calls that are wrong. */
#include <math.h>
#include <rub.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(claim) ((claim) ? (void)0 : fail(__LINE__, #claim))
#define OK(call) EXPECT((call) == RUB_OK)
#define FAILS(call, status, words) EXPECT((call) == (status) && strstr(rub_last_error(), words))

static void fail(int line, const char* claim) {
  fprintf(stderr, "line %d: not %s\nThe last error was: %s\n", line, claim, rub_last_error());
  exit(1);
}

static const rub_array NO_NUMBERS;
static const rub_noise NO_NOISE;

static rub_robot* start(const char* settings) {
  rub_frame* first;
  rub_robot* robot;
  OK(rub_frame_create(&first));
  OK(rub_frame_set_pose(first, RUB_ARRAY(0, 0, 0), RUB_SIGMAS(1e-3, 1e-3, 1e-3)));
  OK(rub_robot_create(first, settings, NULL, &robot));
  OK(rub_free(first));
  return robot;
}

static rub_frame* forward(void) {
  rub_frame* frame;
  OK(rub_frame_create(&frame));
  OK(rub_frame_set_motion(frame, RUB_ARRAY(1, 0, 0), RUB_SIGMAS(0.1, 0.1, 0.01)));
  return frame;
}

static void a_step_gives_a_new_robot_and_leaves_the_old(void) {
  rub_robot *first = start(NULL), *fork, *ready, *next;
  rub_frame* frame = forward();
  rub_observation tree = {.type = "point", .landmark = "tree", .value = RUB_ARRAY(4, 1), .noise = RUB_SIGMAS(1, 1)};
  OK(rub_frame_add_observations(frame, &tree, 1));
  OK(rub_robot_fork(first, &fork));
  OK(rub_free(first));
  OK(rub_robot_intend(fork, RUB_ARRAY(1, 0, 0), NO_NOISE, &ready));
  OK(rub_robot_step(ready, frame, &next));

  rub_answer answer;
  OK(rub_robot_answer(next, &answer));
  EXPECT(answer.step == 1 && answer.settled && !answer.lost && answer.cache == RUB_CACHE_EXACT);
  EXPECT(answer.pose_size == 3 && answer.pose[0] == 1 && fabs(answer.covariance[0] - 0.010001) < 1e-12);
  OK(rub_robot_answer(fork, &answer));
  EXPECT(answer.step == 0);

  rub_result* result;
  rub_matrix numbers;
  const char* text;
  size_t count;
  OK(rub_robot_solve(next, &result));
  OK(rub_result_count(result, "landmarks", &count));
  OK(rub_result_text(result, "landmarks.0.id", &text));
  OK(rub_result_numbers(result, "landmarks.0.position", &numbers));
  EXPECT(count == 1 && strcmp(text, "tree") == 0 && numbers.columns == 2 && fabs(numbers.data[0] - 5) < 1e-9);
  OK(rub_result_numbers(result, "settled", &numbers));
  EXPECT(numbers.data[0] == 1);
  FAILS(rub_result_numbers(result, "landmarks.1.position", &numbers), RUB_INVALID_ARGUMENT, "does not have");
  FAILS(rub_result_numbers(result, "landmarks", &numbers), RUB_INVALID_ARGUMENT, "no numbers");
}

static void a_bad_handle_is_an_error(void) {
  rub_robot *robot = start(NULL), *next = robot;
  rub_frame* frame = forward();
  FAILS(rub_robot_step(NULL, frame, &next), RUB_INVALID_HANDLE, "robot is NULL");
  FAILS(rub_robot_step((rub_robot*)frame, frame, &next), RUB_INVALID_HANDLE, "another type");
  FAILS(rub_robot_step((rub_robot*)&next, frame, &next), RUB_INVALID_HANDLE, "never was");
  FAILS(rub_robot_step(robot, frame, NULL), RUB_INVALID_ARGUMENT, "next must not be NULL");
  OK(rub_free(robot));
  FAILS(rub_robot_step(robot, frame, &next), RUB_INVALID_HANDLE, "has been freed");
  FAILS(rub_free(robot), RUB_INVALID_HANDLE, "has been freed");
  EXPECT(next == robot);
  OK(rub_free(NULL));
}

static void a_frame_is_not_taken_in_part(void) {
  rub_robot *robot = start("{\"retain\": 9}"), *next;
  rub_frame* frame = forward();
  FAILS(rub_robot_amend(robot, frame, &next), RUB_INVALID_ARGUMENT, "motion does not belong to an amendment");
  FAILS(rub_robot_create(frame, NULL, NULL, &next), RUB_INVALID_ARGUMENT, "motion does not belong");
  FAILS(rub_robot_create(frame, "{retain}", NULL, &next), RUB_INVALID_ARGUMENT, "settings are not JSON");
  FAILS(rub_frame_add_retraction(frame, "\xff"), RUB_INVALID_ARGUMENT, "not UTF-8");
  OK(rub_frame_add_retraction(frame, "fix"));
  FAILS(rub_robot_step(robot, frame, &next), RUB_INVALID_ARGUMENT, "retract does not belong to a step");
}

static int returns_seven(void* user, const rub_evaluation* evaluation) {
  (void)user, (void)evaluation;
  return 7;
}

static int writes_nothing(void* user, const rub_evaluation* evaluation) {
  (void)user, (void)evaluation;
  return 0;
}

static void a_factor_that_fails_is_an_error(void) {
  rub_robot *robot = start(NULL), *next;
  rub_factor factor = {.keys = &(rub_key){RUB_KEY_POSE, 1, NULL}, .key_count = 1, .rows = 1, .noise = RUB_SIGMAS(1)};
  rub_frame *one = forward(), *other = forward();
  FAILS(rub_frame_add_factor(one, &factor), RUB_INVALID_ARGUMENT, "factors[0].evaluate must not be NULL");
  factor.evaluate = returns_seven;
  OK(rub_frame_add_factor(one, &factor));
  FAILS(rub_robot_step(robot, one, &next), RUB_CALLBACK_FAILED, "the factor on pose 1 returned 7");
  factor.evaluate = writes_nothing;
  OK(rub_frame_add_factor(other, &factor));
  FAILS(rub_robot_step(robot, other, &next), RUB_CALLBACK_FAILED, "not finite");
}

/* Each of these is right most of the time. No count that Rub could take is more than the buffer holds. */
static double buffer[256 * 256];
static void* handles[8];

static int one_in(int chances) { return rand() % chances == 0; }

static rub_array some_numbers(size_t count) {
  static const double odd[] = {NAN, INFINITY, -1, 0, 1e300};
  static const size_t counts[] = {0, 1, 2, 3, 7, 8, 37, SIZE_MAX, SIZE_MAX / 8 + 2};
  double* data = buffer + rand() % 64 * 64;
  for (size_t at = 0; at < 64; at++) data[at] = 0.1 + rand() % 30 / 10.0;
  if (one_in(15)) data[rand() % 3] = odd[rand() % 5];
  return (rub_array){one_in(30) ? NULL : data, one_in(15) ? counts[rand() % 9] : count};
}

static rub_noise some_noise(size_t count) {
  return (rub_noise){one_in(15) ? (rub_noise_form)(rand() % 5) : RUB_NOISE_SIGMAS, some_numbers(count)};
}

static rub_matrix some_rows(size_t columns) {
  const rub_array numbers = some_numbers(2);
  return (rub_matrix){numbers.data, numbers.count, one_in(5) ? SIZE_MAX - (size_t)(rand() % 3) : columns};
}

static const char* some_text(const char* usual) {
  static const char* const odd[] = {NULL, "", "\xc3", "{", "{\"pose\":1}", "[]", "action.0", "candidates.99.cost", "."};
  return one_in(8) ? odd[rand() % 9] : usual;
}

static rub_key some_key(void) { return (rub_key){(rub_key_kind)(rand() % 4), rand() % 4 - 1, some_text("a")}; }

/* The first is a robot and the second a frame, mostly. The rest may be of any type, or freed. */
static void* some_handle(int usual) { return handles[one_in(10) ? rand() % 8 : usual]; }

static rub_status call_something(void) {
  rub_robot* robot = some_handle(0);
  rub_frame* frame = some_handle(1);
  void* out = one_in(20) ? NULL : &handles[2 + rand() % 6];
  const rub_key keys[] = {some_key(), some_key()};
  const rub_observation seen = {.type = some_text("point"),
                                .value = some_numbers(2),
                                .noise = some_noise(2),
                                .landmark = some_text("a"),
                                .camera = one_in(9) ? some_numbers(4) : NO_NUMBERS};
  const rub_scan scan = {
      .angle_increment = 0.1, .ranges = one_in(9) ? NULL : (float*)buffer, .count = seen.value.count};
  const rub_variable added = {some_text("a"), rand() % 3 - 1, (rub_manifold)(rand() % 3), seen.value, seen.noise};
  const rub_factor factor = {keys, seen.value.count % 3, seen.noise.numbers.count, seen.noise,
                             .evaluate = writes_nothing};
  rub_answer answer;
  rub_matrix matrix;
  rub_grid grid;
  const char* text;
  size_t size;
  switch (rand() % 24) {
    case 0: return rub_frame_set_motion(frame, some_numbers(3), some_noise(3));
    case 1: return rub_frame_set_pose(frame, some_numbers(3), some_noise(3));
    case 2: return rub_frame_add_imu(frame, some_rows(7));
    case 3: return rub_frame_set_odometry_path(frame, some_rows(4));
    case 4: return rub_frame_add_observations(frame, one_in(9) ? NULL : &seen, one_in(9) ? SIZE_MAX : 1);
    case 5: return rub_frame_add_scan(frame, &scan);
    case 6: return rub_frame_add_variable(frame, &added);
    case 7: return rub_frame_add_factor(frame, &factor);
    case 8: return rub_robot_create(frame, some_text(NULL), one_in(9) ? some_handle(2) : NULL, out);
    case 9: return rub_robot_step(robot, frame, one_in(2) ? out : (void*)&handles[0]);
    case 10: return rub_robot_amend(robot, frame, out);
    case 11: return rub_robot_intend(robot, some_numbers(3), some_noise(3), out);
    case 12: return rub_robot_intend_imu(robot, some_rows(7), NULL, out);
    case 13: return rub_robot_plan(robot, some_numbers(2), some_text(NULL), NULL, (void*)&handles[2], out);
    case 14: return rub_robot_answer(robot, one_in(9) ? NULL : &answer);
    case 15: return rub_robot_estimate(robot, keys[0], one_in(9) ? NULL : answer.pose, &size);
    case 16: return rub_robot_covariance(robot, one_in(9) ? NULL : keys, one_in(9) ? SIZE_MAX : 1, out);
    case 17: return one_in(2) ? rub_robot_solve(robot, out) : rub_robot_map(robot, out);
    case 18: return rub_result_numbers(handles[rand() % 8], some_text("action"), &matrix);
    case 19: return rub_result_text(handles[rand() % 8], some_text("step"), &text);
    case 20: return rub_result_count(handles[rand() % 8], some_text("candidates"), &size);
    case 21: return one_in(2) ? rub_map_grid(some_handle(3), &grid) : rub_map_load(some_text(""), out);
    case 22: return rub_replay_advance(some_handle(3), NAN, &size, NULL);
    default: return rub_free(handles[2 + rand() % 6]);
  }
}

static void wrong_calls_are_errors(unsigned seed) {
  int done = 0, refused = 0;
  srand(seed);
  for (int call = 0; call < 5000; call++) {
    if (call % 200 == 0) handles[0] = start(NULL);
    if (call % 10 == 0) handles[1] = forward();
    const rub_status status = call_something();
    EXPECT(status <= RUB_CALLBACK_FAILED);
    EXPECT(status == RUB_OK || strlen(rub_last_error()) > 0);
    status == RUB_OK ? done++ : refused++;
  }
  EXPECT(done > 1000 && refused > 1000);
}

int main(void) {
  a_step_gives_a_new_robot_and_leaves_the_old();
  a_bad_handle_is_an_error();
  a_frame_is_not_taken_in_part();
  a_factor_that_fails_is_an_error();
  for (unsigned seed = 1; seed <= 8; seed++) wrong_calls_are_errors(seed);
  printf("passed with %s\n", rub_version());
}
