// SPDX-License-Identifier: GPL-2.0-only
#include "core/schedule.h"

#include <errno.h>
#include <math.h>

#include "core/knapsack.h"
#include "grace/misses.h"

/* A bold job plans for this many times the allowed misses. Its credit decides how bold it may be. */
#define BOLDNESS 1.5
#define CLASS_JOBS_MIN 6

/* See ceiling_khz_of(). The first is a little under 2/3, as it is rounded up to a real speed. */
#define KEY_FRAME_SPEED 0.625
#define CATCH_UP 1.25

/*
 * schedutil's speed in a long job, over the thread's mean demand. It asks for 1.25 times the utilization,
 * which is about 1.2 times the mean as a usual job ends, and grows as much again in a long one.
 */
#define SCHEDUTIL_HEADROOM 1.8
#define LEAST_CAUTION_MAX 0.8 /* leaves it one point of misses, at the default target */

void schedule_ideal(struct stretch *stretches, unsigned count, double time_s)
{
	double sum = 0;

	for (unsigned i = 0; i < count; i++)
		sum += stretches[i].cycles * cbrt(stretches[i].chance);
	for (unsigned i = 0; i < count; i++)
		stretches[i].khz = sum / (time_s * cbrt(stretches[i].chance)) / 1e3;
}

/* A knapsack whose weight is time and whose value is energy not spent. */
int schedule_discrete(struct stretch *stretches, unsigned count, double time_s,
		      const struct power_table *speeds)
{
	struct item items[SCHEDULE_STEPS][GRACE_SPEEDS_MAX];
	struct shelf groups[SCHEDULE_STEPS];
	unsigned top = speeds->count - 1;
	struct packing packing;
	int error;

	if (count > SCHEDULE_STEPS)
		return -E2BIG;
	for (unsigned i = 0; i < count; i++) {
		for (unsigned speed = 0; speed <= top; speed++)
			items[i][top - speed] = (struct item){
				stretches[i].cycles / (speeds->khz[speed] * 1e3),
				-stretches[i].cycles * stretches[i].chance *
					power_nj_per_cycle(speeds, speed),
			};
		groups[i] = (struct shelf){ items[i], speeds->count };
	}
	error = knapsack_solve(groups, count, time_s, &packing);
	for (unsigned i = 0; i < count; i++)
		stretches[i].khz = speeds->khz[top - groups[i].chosen];
	return error;
}

/* How a class of jobs turns out, relative to their predictions. */
struct errors {
	uint32_t ratios_q10[WINDOW_JOBS]; /* ascending */
	unsigned count;
};

static double chance_between(const struct errors *e, uint32_t from_q10, uint32_t to_q10)
{
	uint64_t sum = 0;

	for (unsigned i = e->count; i && e->ratios_q10[i - 1] > from_q10; i--)
		sum += min_u64(e->ratios_q10[i - 1], to_q10) - from_q10;
	return fmax((double)sum / e->count / (to_q10 - from_q10), 1e-3);
}

/* Cuts at quantiles. The cycles that nearly every job runs are cut too, so that they can mix two speeds. */
static unsigned cut(const struct errors *e, double cover, uint32_t shortest_q10, uint32_t *ends_q10)
{
	static const double shares[] = { 0.2, 0.4, 0.6, 0.75, 0.88 };
	uint32_t last = max_u64(quantile(e->ratios_q10, e->count, cover), 1), from = 0;
	unsigned count = 0;

	for (unsigned i = 0; i < 2 + sizeof(shares) / sizeof(*shares); i++) {
		uint32_t end = quantile(e->ratios_q10, e->count, cover * shares[i < 2 ? 0 : i - 2]);

		end = i < 2 ? end * (i + 1ULL) / 3 : end;
		if (end >= from + shortest_q10 && end + shortest_q10 <= last)
			from = ends_q10[count++] = end;
	}
	ends_q10[count++] = last;
	return count;
}

static double round_up_khz(const struct power_table *speeds, double khz)
{
	unsigned speed = 0;

	while (speed + 1 < speeds->count && speeds->khz[speed] < khz)
		speed++;
	return speeds->khz[speed];
}

/* Keeps the jobs that the top speed would end within this share of a period, and at least one. */
static void keep_within(struct errors *e, double share, double kcycles, const struct schedule_request *r)
{
	double limit_q10 = share * r->period_s * power_top_khz(r->speeds) / kcycles * Q10;

	while (e->count > 1 && e->ratios_q10[e->count - 1] > limit_q10)
		e->count--;
}

/* The largest job is probably still to come, and the more so the fewer have been seen for its target. */
static double worst_q10_of(const struct errors *e, const struct schedule_request *r)
{
	double jobs_a_miss = 1 / fmin(fmax(1 - r->target, 0.001), 0.05);

	return quantile(e->ratios_q10, e->count, 1 - (1 - r->target) / 5) *
	       (1.02 + 0.1 * jobs_a_miss / r->forecast->count);
}

/* Planning for a job that no speed could save would only hurry the others, and so would leaving time for one
 * that the top speed could hardly save. */
static int plan_class(struct schedule *ret, struct errors errors, double kcycles,
		      const struct schedule_request *r)
{
	double cover = r->ideal ? r->target : fmax(1 - BOLDNESS * (1 - r->target), r->target * 0.8);
	double shortest_q10 = power_top_khz(r->speeds) * r->switch_s / kcycles * Q10;
	struct errors *e = &errors;
	struct stretch stretches[SCHEDULE_STEPS];
	uint32_t ends_q10[SCHEDULE_STEPS];
	unsigned count, steps = 0;

	keep_within(e, 1, kcycles, r);
	count = cut(e, cover, fmin(shortest_q10, 1e9) + 1, ends_q10);
	for (unsigned i = 0; i < count; i++) {
		uint32_t from_q10 = i ? ends_q10[i - 1] : 0;

		stretches[i] = (struct stretch){ (ends_q10[i] - from_q10) * kcycles * 1e3 / Q10,
						 chance_between(e, from_q10, ends_q10[i]) };
	}
	if (r->ideal)
		schedule_ideal(stretches, count, r->time_s);
	else if (schedule_discrete(stretches, count, r->time_s, r->speeds) == -ENOMEM)
		return -ENOMEM;

	/* Equally likely stretches may come back in any order, and slowest first is never worse. */
	for (unsigned i = 0; i < count; i++) {
		uint32_t khz = round_up_khz(r->speeds, stretches[i].khz);

		if (steps && khz <= ret->steps[steps - 1].khz)
			ret->steps[steps - 1].end_q10 = ends_q10[i];
		else
			ret->steps[steps++] = (struct step){ ends_q10[i], khz };
	}
	ret->count = steps;
	keep_within(e, 0.9, kcycles, r);
	ret->tail_q10 = fmin(fmax(worst_q10_of(e, r) - ends_q10[count - 1], 0), 64 * Q10);
	return 0;
}

/* Returns the mean prediction of the jobs predicted above `from` and up to `to`; 0 if there are none. */
static double gather(struct errors *e, const struct schedule_request *r, uint32_t from, uint32_t to)
{
	const struct forecast *f = r->forecast;
	double sum = 0;

	e->count = 0;
	for (unsigned i = 0; i < f->count; i++)
		if (f->predicted_kcycles[i] > from && f->predicted_kcycles[i] <= to) {
			e->ratios_q10[e->count++] =
				min_u64((uint64_t)f->actual_kcycles[i] * Q10 / f->predicted_kcycles[i] + 1,
					256ULL * Q10);
			sum += f->predicted_kcycles[i];
		}
	sort_ascending(e->ratios_q10, e->count);
	return e->count ? sum / e->count : 0;
}

/* The jobs that would take over a period at this speed. */
static unsigned count_late(const struct schedule_request *r, double khz)
{
	unsigned late = 0;

	for (unsigned i = 0; i < r->forecast->count; i++)
		late += r->forecast->actual_kcycles[i] > r->period_s * khz;
	return late;
}

/*
 * An unmodified program whose target no speed could keep has later deadlines than we guess: it decodes ahead.
 * With the few frames that players queue, a key frame of two periods at the top speed may take three. It must
 * still catch up before the next, so it keeps schedutil's headroom over its mean demand.
 */
static uint32_t ceiling_khz_of(const struct schedule_request *r)
{
	const struct forecast *f = r->forecast;
	double top_khz = power_top_khz(r->speeds);

	/* One late job may be its start-up. */
	if (!r->guessed_deadlines || count_late(r, top_khz) <= 1 + (1 - r->target) * f->count)
		return 0;
	return round_up_khz(r->speeds,
			    fmax(KEY_FRAME_SPEED * top_khz, CATCH_UP * f->mean_kcycles / r->period_s));
}

/*
 * A program should be no less smooth for having a reservation. The fewer of its jobs schedutil would make
 * late, the less it may spend of the misses that its target allows.
 */
static uint32_t least_caution_q10_of(const struct schedule_request *r)
{
	const struct forecast *f = r->forecast;
	double late =
		count_late(r, round_up_khz(r->speeds, SCHEDUTIL_HEADROOM * f->mean_kcycles / r->period_s));

	return fmax(LEAST_CAUTION_MAX - late / f->count / fmax(1 - r->target, 1e-3), 0) * Q10;
}

int schedule_plan(struct speed_plan *plan, const struct schedule_request *request)
{
	const struct forecast *f = request->forecast;
	uint32_t least = UINT32_MAX, most = 0, from = 0;
	struct errors all, some;
	unsigned classes, count = 0;

	for (unsigned i = 0; i < f->count; i++) {
		least = min_u64(least, f->predicted_kcycles[i]);
		most = max_u64(most, f->predicted_kcycles[i]);
	}
	gather(&all, request, 0, UINT32_MAX);
	classes = min_u64(1 + log((double)most / least) / log(1.4), SCHEDULE_CLASSES);

	for (unsigned i = 1; i <= classes; i++) {
		uint32_t to =
			i == classes ? UINT32_MAX : least * pow((double)most / least, (double)i / classes);
		double kcycles = gather(&some, request, from, to);
		int error;

		if (!some.count)
			continue;
		error = plan_class(&plan->classes[count], some.count >= CLASS_JOBS_MIN ? some : all, kcycles,
				   request);
		if (error)
			return error;
		from = plan->classes[count++].up_to_kcycles = to;
	}
	plan->class_count = count;
	plan->mean_kcycles = f->mean_kcycles;
	plan->ceiling_khz = ceiling_khz_of(request);
	plan->least_caution_q10 = least_caution_q10_of(request);
	plan->predictor = f->predictor;
	plan->pattern = f->pattern;
	plan->earned_q16 = fmax(0.8 * (1 - request->target) - 0.003, 0.001) * MISS_Q16;
	return 0;
}
