/* The functions that librub exports. The .NET runtime ends the process if the processor lacks an instruction that the
 * code was compiled for, so the loader binds each to the managed function only on a processor that has them all. */
#include "rub.h"

#ifdef __x86_64__
#include <cpuid.h>

/* x86-64-v3, as in Rub.Native.csproj. */
static int is_supported(void) {
  unsigned eax, ebx, ecx = 0, extended_ecx = 0, edx;
  __get_cpuid(1, &eax, &ebx, &ecx, &edx);
  __get_cpuid(0x80000001, &eax, &ebx, &extended_ecx, &edx);
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi") &&
         __builtin_cpu_supports("bmi2") && (ecx & bit_MOVBE) && (ecx & bit_F16C) && (extended_ecx & bit_LZCNT);
}
#else
static int is_supported(void) { return 1; }
#endif

/* A virtual machine takes tens of microseconds for each cpuid. */
static int can_run(void) {
  static int known = -1;
  if (known < 0) known = is_supported();
  return known;
}

/* The caller removes the arguments, so this can stand for a function of any. */
static rub_status refuse(void) { return RUB_UNSUPPORTED; }

static const char* explain_refusal(void) {
  return "this processor lacks AVX2, FMA or another part of x86-64-v3, which librub needs; "
         "`rub serve` runs on any, and takes the same robot over HTTP";
}

const char* rub_version(void) { return RUB_VERSION; }

#define EXPORT_OR(name, otherwise)                                                          \
  extern __typeof__(rub_##name) managed_##name __attribute__((visibility("hidden")));       \
  static __typeof__(rub_##name)* resolve_##name(void) {                                     \
    return can_run() ? managed_##name : (__typeof__(rub_##name)*)(void (*)(void))otherwise; \
  }                                                                                         \
  __typeof__(rub_##name) rub_##name __attribute__((ifunc("resolve_" #name)))
#define EXPORT(name) EXPORT_OR(name, refuse)

EXPORT_OR(last_error, explain_refusal);
EXPORT(free);
EXPORT(frame_create);
EXPORT(frame_set_pose);
EXPORT(frame_set_motion);
EXPORT(frame_set_time);
EXPORT(frame_set_resume);
EXPORT(frame_set_odometry_path);
EXPORT(frame_add_imu);
EXPORT(frame_add_observations);
EXPORT(frame_add_scan);
EXPORT(frame_add_variable);
EXPORT(frame_add_factor);
EXPORT(frame_add_retraction);
EXPORT(frame_set_retain);
EXPORT(outlook_joint);
EXPORT(robot_create);
EXPORT(robot_fork);
EXPORT(robot_step);
EXPORT(robot_amend);
EXPORT(robot_intend);
EXPORT(robot_intend_imu);
EXPORT(robot_plan);
EXPORT(robot_review);
EXPORT(robot_answer);
EXPORT(robot_estimate);
EXPORT(robot_covariance);
EXPORT(robot_status);
EXPORT(robot_solve);
EXPORT(robot_save);
EXPORT(robot_load);
EXPORT(robot_map);
EXPORT(map_load);
EXPORT(map_save);
EXPORT(map_grid);
EXPORT(map_save_grid);
EXPORT(replay_open);
EXPORT(replay_advance);
EXPORT(replay_finish);
EXPORT(result_numbers);
EXPORT(result_text);
EXPORT(result_count);
EXPORT(result_json);
