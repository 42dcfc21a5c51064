/* The steps of steps.py from C. It prints the median of their times, in microseconds. */
#include <rub.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { STEPS = 2000, SIGHTINGS = 10 };

static void check(rub_status status) {
  if (status == RUB_OK) return;
  fprintf(stderr, "%s\n", rub_last_error());
  exit(1);
}

static double microseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return 1e6 * now.tv_sec + now.tv_nsec / 1e3;
}

static int ascending(const void* a, const void* b) {
  return (*(const double*)a > *(const double*)b) - (*(const double*)a < *(const double*)b);
}

int main(void) {
  static char names[STEPS + SIGHTINGS][8];
  static double times[STEPS];
  for (int tree = 0; tree < STEPS + SIGHTINGS; tree++) sprintf(names[tree], "%d", tree);

  rub_frame* frame;
  rub_robot *robot, *next;
  rub_answer answer;
  check(rub_frame_create(&frame));
  check(rub_frame_set_pose(frame, RUB_ARRAY(0, 0, 0), RUB_SIGMAS(1e-3, 1e-3, 1e-3)));
  check(rub_robot_create(frame, NULL, NULL, &robot));
  check(rub_free(frame));

  for (int step = 0; step < STEPS; step++) {
    const double started = microseconds();
    check(rub_frame_create(&frame));
    check(rub_frame_set_motion(frame, RUB_ARRAY(1, 0, 0), RUB_SIGMAS(0.1, 0.1, 0.01)));
    const rub_noise noise = RUB_SIGMAS(0.2, 0.2);
    double values[SIGHTINGS][2];
    rub_observation seen[SIGHTINGS];
    for (int ahead = 0; ahead < SIGHTINGS; ahead++) {
      values[ahead][0] = ahead;
      values[ahead][1] = 2;
      seen[ahead] = (rub_observation){"point", {values[ahead], 2}, noise, .landmark = names[step + ahead]};
    }
    check(rub_frame_add_observations(frame, seen, SIGHTINGS));
    check(rub_robot_step(robot, frame, &next));
    check(rub_robot_answer(next, &answer));
    check(rub_free(frame));
    check(rub_free(robot));
    robot = next;
    times[step] = microseconds() - started;
  }
  qsort(times, STEPS, sizeof *times, ascending);
  printf("%f\n", times[STEPS / 2]);
}
