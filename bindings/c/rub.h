/* Rub's C API: a robot that says where it is and what to do next. docs/bindings.md is its manual.
 *
 * - Units are metres, radians and seconds. A pose is [x, y, heading] or [x, y, z, qx, qy, qz, qw]. Matrices are by
 *   rows, and text is UTF-8.
 * - Fields have the names, meanings and checks of the HTTP API (docs/service.md). In a struct, zero and NULL say that
 *   a field is not given.
 * - A function that fails leaves its outputs and all handles as they were, and rub_last_error says why.
 * - What is passed in is copied. A pointer that is passed out lasts until its handle is freed.
 * - A robot, a map and a result never change, so any thread may use one. Each change of a robot gives a new handle,
 *   and the old one stays whole until it is freed. Fill a frame on one thread at a time.
 * - Later versions only add functions, constants, and fields at the end of structs that Rub passes to callbacks.
 */
#ifndef RUB_H
#define RUB_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Errors, versions and handles ---- */

typedef enum rub_status {
  RUB_OK = 0,
  RUB_INVALID_ARGUMENT = 1,
  RUB_INVALID_HANDLE = 2,  /* It is NULL, was freed, or is of another type. */
  RUB_UNSOLVABLE = 3,      /* The change would leave a variable undetermined. */
  RUB_NO_WAY = 4,          /* No path leads to the goal. */
  RUB_LOST = 5,            /* The robot is lost, so it cannot plan. */
  RUB_FILE_ERROR = 6,      /* A file is missing or damaged, or cannot be written. */
  RUB_CALLBACK_FAILED = 7, /* A function of yours failed, or gave a number that is not finite. */
  RUB_UNSUPPORTED = 8,     /* The log has images, or the processor lacks instructions that librub needs. */
  RUB_OUT_OF_MEMORY = 9,
  RUB_INTERNAL_ERROR = 10
} rub_status;

/* Such as "0.1.712". It is that of the library, which may be newer than this header. */
const char* rub_version(void);

/* The place and the cause of this thread's last failure. It lasts until the next one. */
const char* rub_last_error(void);

typedef struct rub_frame rub_frame;
typedef struct rub_robot rub_robot;
typedef struct rub_map rub_map;
typedef struct rub_replay rub_replay;
typedef struct rub_result rub_result;

/* Frees a handle of any type. NULL is ignored. */
rub_status rub_free(const void* handle);

/* ---- Numbers ---- */

typedef struct rub_array {
  const double* data;
  size_t count;
} rub_array;

typedef struct rub_matrix {
  const double* data;
  size_t rows, columns;
} rub_matrix;

typedef enum rub_noise_form {
  RUB_NOISE_SIGMAS = 0,
  RUB_NOISE_COVARIANCE = 1,
  RUB_NOISE_INFORMATION = 2
} rub_noise_form;

/* A pose's is in its own frame: translation first, and then rotation. Without numbers, the robot's default applies. */
typedef struct rub_noise {
  rub_noise_form form;
  rub_array numbers;
} rub_noise;

#ifndef __cplusplus
/* RUB_ARRAY(1, 0, 0) and RUB_SIGMAS(0.1, 0.1, 0.01). They last until the end of their block. */
#define RUB_ARRAY(...) ((rub_array){(const double[]){__VA_ARGS__}, sizeof((double[]){__VA_ARGS__}) / sizeof(double)})
#define RUB_SIGMAS(...) ((rub_noise){RUB_NOISE_SIGMAS, RUB_ARRAY(__VA_ARGS__)})
#endif

typedef enum rub_key_kind {
  RUB_KEY_POSE = 0,     /* That of step `index`. */
  RUB_KEY_LANDMARK = 1, /* That with the id `name`. */
  RUB_KEY_VARIABLE = 2  /* One of your own: `name` and `index`. */
} rub_key_kind;

typedef struct rub_key {
  rub_key_kind kind;
  int32_t index;
  const char* name;
} rub_key;

/* ---- Frames: what a robot measured ----
 *
 * A frame collects the measurements of one step or amendment. Their values are checked when a robot is given the
 * frame, which any number of robots may be. What is set again replaces what was set before.
 */

typedef struct rub_observation {
  /* "point", "range-bearing", "pixel", "stereo", "range", "pose", "position", "gnss", "prior" or "compass". */
  const char* type;
  rub_array value;
  rub_noise noise;
  const char* landmark; /* Without it, Rub finds which one was seen. */
  const char* id;       /* To retract it by. */
  const int32_t* from;  /* For "pose", a loop closure: the step in whose frame the value is. */
  const int32_t* at;    /* The step that it is about, if not the newest. */
  const double* time;   /* In place of at, for "position", "gnss", "range" and "compass". */
  rub_array mount;      /* The sensor's pose on the robot. */
  rub_array camera;     /* fx, fy, cx, cy, and optionally skew and baseline; by default the robot's sensor's. */
} rub_observation;

/* As ROS has it: infinity is no return, and NaN or 0 says nothing. */
typedef struct rub_scan {
  double angle_min, angle_increment;
  double range_min, range_max;
  const float* ranges;
  size_t count;
  rub_array mount;
  double time_increment, time_offset;
} rub_scan;

typedef enum rub_manifold {
  RUB_MANIFOLD_VECTOR = 0, /* 1 to 6 numbers. */
  RUB_MANIFOLD_POSE = 1    /* 3 or 7. */
} rub_manifold;

/* A variable of your own, such as a bias or a mount. */
typedef struct rub_variable {
  const char* name;
  int32_t index;
  rub_manifold manifold;
  rub_array value; /* Its first estimate. */
  rub_noise prior; /* If it is given, the value is a measurement too. */
} rub_variable;

typedef struct rub_evaluation {
  const rub_array* values; /* One for each of the factor's keys. */
  size_t value_count;
  double* error; /* Receives predicted minus measured, not whitened. */
  size_t rows;
  /* NULL unless it is wanted. It starts as zeros, and receives the error's derivatives by the variables' tangents,
   * side by side. A pose's tangent is in its own frame: translation first, and then rotation. */
  double* jacobian;
  size_t columns;
} rub_evaluation;

/* A measurement model of your own. */
typedef struct rub_factor {
  const rub_key* keys; /* Up to 64. Each but the new pose must be in the belief, or be added with it. */
  size_t key_count;
  size_t rows; /* Of the error; up to 256. */
  rub_noise noise;
  const char* id; /* To retract it by; for a factor on a pose. */
  /* Returns 0, or else fails the call that it came in. It is called for as long as any robot holds the factor, on the
   * threads that use those robots, and must always give the same answer. Of Rub it may call only rub_free. */
  int (*evaluate)(void* user, const rub_evaluation* evaluation);
  /* Non-zero if evaluate gives the Jacobian. Otherwise that is found by central differences of 1e-5. */
  int has_jacobian;
  /* Non-zero if it cannot be false, as a motion model cannot. The robot's "robust" then leaves it alone. */
  int is_trusted;
  /* Optional. It is called once nothing holds the factor any longer, at the start of some later call to Rub. It is
   * not called if rub_frame_add_factor fails. */
  void (*release)(void* user);
  void* user;
} rub_factor;

rub_status rub_frame_create(rub_frame** frame);

/* For a robot's first frame: its pose, with its uncertainty. For a step without a motion: a guess, with none. */
rub_status rub_frame_set_pose(rub_frame* frame, rub_array pose, rub_noise noise);

/* The new pose in the frame of the last. */
rub_status rub_frame_set_motion(rub_frame* frame, rub_array delta, rub_noise noise);

rub_status rub_frame_set_time(rub_frame* frame, double seconds);

/* For a robot with scans: nothing links this step to the last. The pose is about where it is now, or is empty. */
rub_status rub_frame_set_resume(rub_frame* frame, rub_array pose);

/* The wheels' path during the scans. Each row is seconds, x, y and heading, from the step's own time and pose. */
rub_status rub_frame_set_odometry_path(rub_frame* frame, rub_matrix path);

/* Samples since the last step. Each row is time, gx, gy, gz, ax, ay, az. */
rub_status rub_frame_add_imu(rub_frame* frame, rub_matrix samples);

rub_status rub_frame_add_observations(rub_frame* frame, const rub_observation* observations, size_t count);

/* One for each laser. */
rub_status rub_frame_add_scan(rub_frame* frame, const rub_scan* scan);

rub_status rub_frame_add_variable(rub_frame* frame, const rub_variable* variable);

rub_status rub_frame_add_factor(rub_frame* frame, const rub_factor* factor);

/* For an amendment: takes back the observation or the factor with this id. */
rub_status rub_frame_add_retraction(rub_frame* frame, const char* id);

/* For an amendment: what stays in the belief from now on. It is "all", "map" or a number of steps, such as "50". */
rub_status rub_frame_set_retain(rub_frame* frame, const char* retain);

/* ---- Robots ---- */

typedef enum rub_cache { RUB_CACHE_MISS = 0, RUB_CACHE_NEAREST = 1, RUB_CACHE_EXACT = 2 } rub_cache;

/* The newest pose, and what the last step or amendment did. */
typedef struct rub_answer {
  int32_t step;
  int32_t settled;  /* If it is 0, the pose may be further off than its covariance says. */
  int32_t lost;     /* While it is 1, do not use the pose. */
  int32_t rejected; /* How many of the new measurements the estimate does not follow. */
  /* How many numbers each array holds; 0 for one that the robot does not have. */
  int32_t pose_size, dimension, velocity_size, bias_size, geodetic_size;
  rub_cache cache;
  int32_t kept, removed, added; /* Factors that were predicted, predicted in vain, and not predicted. */
  double update_ms;
  double imu_gap; /* The longest gap between the step's samples, if they have one. */
  double pose[7];
  double covariance[36]; /* dimension by dimension, in the pose's own frame. */
  double velocity[3];
  double velocity_covariance[9];
  double bias[6];     /* The gyro's, and then the accelerometer's. */
  double geodetic[3]; /* Latitude and longitude in degrees, and height. */
} rub_answer;

/* One step of a candidate plan. */
typedef struct rub_outlook {
  rub_array action, pose;
  double position_sigma;
} rub_outlook;

/* A plan's cost is the mean of this over its steps. */
typedef struct rub_objective {
  /* Returns 0, or else fails the plan. Of Rub it may call only rub_outlook_joint and rub_free. */
  int (*cost)(void* user, const rub_outlook* outlook, double* cost);
  void* user;
} rub_objective;

/* Within an objective: the predicted covariance of the pose and the part of the map in reach, and the logarithm of its
 * determinant. Either output may be NULL. The matrix lasts until the objective returns. */
rub_status rub_outlook_joint(const rub_outlook* outlook, rub_matrix* covariance, double* log_determinant);

/* Takes step 0. The settings are NULL or JSON, such as {"robust": "gated", "retain": 50}: the fields that create a
 * robot over HTTP, and historySteps. With a map, which may be NULL, the robot finds itself in that. */
rub_status rub_robot_create(const rub_frame* first, const char* settings, const rub_map* map, rub_robot** robot);

/* Another handle of the same robot. Nothing is copied. */
rub_status rub_robot_fork(const rub_robot* robot, rub_robot** fork);

rub_status rub_robot_step(const rub_robot* robot, const rub_frame* frame, rub_robot** next);

/* Changes the belief without a step: late observations, factors, variables and retractions. */
rub_status rub_robot_amend(const rub_robot* robot, const rub_frame* frame, rub_robot** next);

/* Computes the belief that an action leads to, while the robot moves. The next step then only has to repair it. */
rub_status rub_robot_intend(const rub_robot* robot, rub_array action, rub_noise noise, rub_robot** next);

/* The same for a robot that its IMU moves, given the next step's samples. Its time may be NULL. */
rub_status rub_robot_intend_imu(const rub_robot* robot, rub_matrix samples, const double* time, rub_robot** next);

/* Chooses the next action. The settings are NULL or JSON, such as {"horizon": 3} or, with an empty goal,
 * {"explore": true}: the fields of a plan over HTTP. The objective may be NULL. The plan has "action", "candidates",
 * and with scans "path". If there is no way, go on from next all the same: it is reading the plan that fails, with
 * RUB_NO_WAY or RUB_LOST. */
rub_status rub_robot_plan(const rub_robot* robot, rub_array goal, const char* settings, const rub_objective* objective,
                          rub_robot** next, rub_result** plan);

/* Tests every rejected measurement again. Call it at a run's end. */
rub_status rub_robot_review(const rub_robot* robot, rub_robot** next);

rub_status rub_robot_answer(const rub_robot* robot, rub_answer* answer);

/* One variable, without solving the whole map. The value needs room for 7 numbers. */
rub_status rub_robot_estimate(const rub_robot* robot, rub_key key, double* value, size_t* size);

/* The result has "covariance": the joint one of up to 256 variables, in their order. */
rub_status rub_robot_covariance(const rub_robot* robot, const rub_key* keys, size_t count, rub_result** result);

/* The result has "health", "calibration", "retained" and the other keys of a robot's status over HTTP. */
rub_status rub_robot_status(const rub_robot* robot, rub_result** result);

/* Settles the whole map. The result has "settled", "landmarks", "rejected", and "trajectory", whose rows are step, x,
 * y, z, qx, qy, qz, qw. */
rub_status rub_robot_solve(const rub_robot* robot, rub_result** result);

/* A robot with a factor of your own cannot be saved. A file that was there is left as it was if this fails. */
rub_status rub_robot_save(const rub_robot* robot, const char* path);

rub_status rub_robot_load(const char* path, rub_robot** robot);

/* ---- Maps of laser scans ---- */

/* The rows run along x, and the first is that of the least y. A cell is 0 if free, 100 if occupied, and else -1. */
typedef struct rub_grid {
  const int8_t* cells;
  size_t width, height;
  double origin_x, origin_y; /* The least corner of the first cell. */
  double resolution;
} rub_grid;

/* Settles the robot's map, and gives its scans at their poses. */
rub_status rub_robot_map(const rub_robot* robot, rub_map** map);

/* A map.rub, the .yaml of a Nav2 map, or a folder with either. */
rub_status rub_map_load(const char* path, rub_map** map);

rub_status rub_map_save(const rub_map* map, const char* path);

rub_status rub_map_grid(const rub_map* map, rub_grid* grid);

/* Writes map.pgm and map.yaml for Nav2 into a folder that exists. */
rub_status rub_map_save_grid(const rub_map* map, const char* folder);

/* ---- Replay ---- */

/* Reads any log of `rub replay` but images. The settings are NULL or JSON, such as {"robust": "gated"}. With a map,
 * which may be NULL, the robot finds itself in that. */
rub_status rub_replay_open(const char* path, const char* settings, const rub_map* map, rub_replay** replay);

/* Optional: plays one step, and more until so many seconds have passed. It sets played to their number, which is 0 at
 * the log's end. The robot after them may be NULL. */
rub_status rub_replay_advance(rub_replay* replay, double seconds, size_t* played, rub_robot** robot);

/* Plays the rest, and settles the map. The result has the keys of `rub replay --json`, and "trajectory", with the rows
 * of trajectory.tum. The robot may be NULL. */
rub_status rub_replay_finish(rub_replay* replay, rub_robot** robot, rub_result** result);

/* ---- Results ----
 *
 * A result is a JSON object. A path names a part of it, such as "action", "update.totalMs" or "health.0.problem".
 */

/* A number or a truth value is 1 by 1, and a list of numbers is one row. null is NaN. */
rub_status rub_result_numbers(const rub_result* result, const char* path, rub_matrix* numbers);

rub_status rub_result_text(const rub_result* result, const char* path, const char** text);

/* The length of a list; 0 if there is nothing at the path. */
rub_status rub_result_count(const rub_result* result, const char* path, size_t* count);

/* All of it but "trajectory" and a joint "covariance", which are numbers only. */
rub_status rub_result_json(const rub_result* result, const char** json);

#ifdef __cplusplus
}
#endif

#endif
