// SPDX-License-Identifier: GPL-2.0-only
/* A Rayleigh periodogram finds the grid, and a straight line through the events on it gives its period. */
#include "core/cadence.h"

#include <assert.h>
#include <complex.h>
#include <math.h>

#define STEPS_A_PEAK 4 /* a peak is as wide as one over the span of the events */
#define STEPS_MAX 2048
#define FALSE_ALARMS 0.01

/* Every multiple of a rate fits too. 25 frames a second, shown at 60 Hz, fit 0.74 as well as 60 do. */
#define NEARLY_AS_WELL 0.7

static double coherence_at(const double *times_s, unsigned count, double hz, double *ret_phase_s)
{
	double complex sum = 0;

	for (unsigned i = 0; i < count; i++)
		sum += cexp(2 * M_PI * I * hz * times_s[i]);
	*ret_phase_s = carg(sum) / (2 * M_PI * hz);
	return cabs(sum) / count;
}

/* Each event's phase turns by the same angle from one rate to the next, which saves a sine for each. */
static void scan(const double *times_s, unsigned count, double lowest_hz, double step_hz, double *ret,
		 unsigned steps)
{
	double complex phases[CADENCE_EVENTS_MAX], turns[CADENCE_EVENTS_MAX];

	for (unsigned i = 0; i < count; i++) {
		phases[i] = cexp(2 * M_PI * I * lowest_hz * times_s[i]);
		turns[i] = cexp(2 * M_PI * I * step_hz * times_s[i]);
	}
	for (unsigned step = 0; step < steps; step++) {
		double complex sum = 0;

		for (unsigned i = 0; i < count; i++) {
			sum += phases[i];
			phases[i] *= turns[i];
		}
		ret[step] = cabs(sum) / count;
	}
}

/* Events that are over a quarter of a period off the grid are left out. */
static double refine_hz(const double *times_s, unsigned count, double hz)
{
	double n = 0, x = 0, y = 0, xx = 0, xy = 0, phase_s;

	coherence_at(times_s, count, hz, &phase_s);
	for (unsigned i = 0; i < count; i++) {
		double place = (times_s[i] - phase_s) * hz, whole = round(place);

		if (fabs(place - whole) > 0.25)
			continue;
		n++;
		x += whole;
		y += times_s[i];
		xx += whole * whole;
		xy += whole * times_s[i];
	}
	return n * xx > x * x && n * xy > x * y ? (n * xx - x * x) / (n * xy - x * y) : hz;
}

struct cadence cadence_find(const uint64_t *times_ns, unsigned count, uint64_t shortest_ns,
			    uint64_t longest_ns)
{
	double times_s[CADENCE_EVENTS_MAX], coherences[STEPS_MAX], lowest_hz = 1e9 / longest_ns;
	double step_hz, enough = 0, hz, phase_s;
	unsigned steps, step = 0;

	assert(count <= CADENCE_EVENTS_MAX);
	assert(shortest_ns && shortest_ns <= longest_ns);

	if (count < 2 || times_ns[count - 1] <= times_ns[0])
		return (struct cadence){ 0 };
	for (unsigned i = 0; i < count; i++)
		times_s[i] = (times_ns[i] - times_ns[0]) / 1e9;
	step_hz = 1 / (STEPS_A_PEAK * times_s[count - 1]);
	steps = fmin((1e9 / shortest_ns - lowest_hz) / step_hz + 2, STEPS_MAX);
	scan(times_s, count, lowest_hz, step_hz, coherences, steps);

	for (unsigned i = 0; i < steps; i++)
		enough = fmax(enough, NEARLY_AS_WELL * coherences[i]);
	enough = fmax(enough, sqrt(log(steps / (STEPS_A_PEAK * FALSE_ALARMS)) / count));
	while (step < steps && coherences[step] < enough)
		step++;
	if (step == steps)
		return (struct cadence){ 0 };
	while (step + 1 < steps && coherences[step + 1] > coherences[step])
		step++;
	hz = refine_hz(times_s, count, lowest_hz + step * step_hz);
	return (struct cadence){ llround(1e9 / hz), coherence_at(times_s, count, hz, &phase_s) };
}
