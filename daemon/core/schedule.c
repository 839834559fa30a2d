// SPDX-License-Identifier: GPL-2.0-only
#include "core/schedule.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "grace/misses.h"

/*
 * To a bold plan, all the misses that the target allows are worth this share of the energy at the top speed.
 * Each degree of caution multiplies that.
 */
#define BOLD_PRICE 0.005
#define PRICE_STEP 3
#define PRICES (SCHEDULE_TAILS + 1)
/* Of a job that is late because the last one was. Such misses come in runs, too fast for the controller. */
#define FOLLOWER_WEIGHT 4

/* The heaviest class is predicted above this share of a period at the top speed. The others step down. */
#define HEAVIEST_CLASS 0.75
#define CLASS_STEP 1.35
#define NEXT_CLASS_WEIGHT 0.3 /* of a job, in the plan for the class beside its own */

/* A job's cost over its prediction falls in one of these bins. The one at EXACT_BIN ends at 1. */
#define BINS 32
#define EXACT_BIN 11

/* See ceiling_khz_of(). The first is a little under 2/3, as it is rounded up to a real speed. */
#define KEY_FRAME_SPEED 0.625
#define CATCH_UP 1.25

/*
 * schedutil's speed in a long job, over the thread's mean demand. It asks for 1.25 times the utilization,
 * which is about 1.2 times the mean as a usual job ends, and grows as much again in a long one.
 */
#define SCHEDUTIL_HEADROOM 1.8
#define ROUGHER_MAX 0.005 /* the share of jobs that it may miss beyond those that schedutil would */

void schedule_ideal(struct stretch *stretches, unsigned count, double time_s)
{
	double sum = 0;

	for (unsigned i = 0; i < count; i++)
		sum += stretches[i].cycles * cbrt(stretches[i].chance);
	for (unsigned i = 0; i < count; i++)
		stretches[i].khz = sum / (time_s * cbrt(stretches[i].chance)) / 1e3;
}

static double round_up_khz(const struct power_table *speeds, double khz)
{
	unsigned speed = 0;

	while (speed + 1 < speeds->count && speeds->khz[speed] < khz)
		speed++;
	return speeds->khz[speed];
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

/* What the plans for all classes rest on. */
struct planner {
	const struct schedule_request *request;
	struct power_table speeds; /* with the job's part of the shared power */
	double ends[BINS];
	double unseen[BINS]; /* one imagined job, since the worst is probably still to come */
	double jobs[SCHEDULE_CLASSES][BINS], counts[SCHEDULE_CLASSES];
	double typical_kcycles[SCHEDULE_CLASSES]; /* the prediction that each is planned for */
	double others_kcycles;                    /* the neighbours' work in a period */
	double bold_nj;                           /* the price of a miss */
};

/* Bins are under 1% wide near an exact prediction, and reach from under half of it to over 20 times. */
static void make_bins(struct planner *p)
{
	double reached = 1;

	for (int bin = 0; bin < BINS; bin++) {
		double end = exp((bin - EXACT_BIN) * abs(bin - EXACT_BIN) / 128.0);
		double passed = 1 / (1 + end * end * end * end);

		p->ends[bin] = end;
		p->unseen[bin] = reached - passed;
		reached = passed;
	}
}

static unsigned bin_of(const struct planner *p, double ratio)
{
	unsigned bin = 0;

	for (unsigned step = 32; step; step /= 2)
		if (bin + step < BINS && p->ends[bin + step - 1] < ratio)
			bin += step;
	return bin;
}

/* The thesis's plan ends just where the target's share of the jobs have. */
static void end_bin_at_target(struct planner *p)
{
	const struct forecast *f = p->request->forecast;
	uint32_t kcycles[WINDOW_JOBS];
	double ratio;
	unsigned bin;

	memcpy(kcycles, f->actual_kcycles, f->count * sizeof(*kcycles));
	sort_ascending(kcycles, f->count);
	ratio = (double)quantile(kcycles, f->count, p->request->target) / f->mean_kcycles;
	bin = bin_of(p, ratio);
	p->ends[bin] = fmax(ratio, (bin ? p->ends[bin - 1] : 0) + 2.0 / Q10);
}

/* Classes with no jobs yet are planned too, since the next scene may fall in one. */
static void make_classes(struct planner *p, struct speed_plan *plan)
{
	const struct schedule_request *r = p->request;
	const struct forecast *f = r->forecast;
	double up_to_kcycles = HEAVIEST_CLASS * CLASS_STEP * r->period_s * power_top_khz(r->speeds);
	/* A job that the cheapest speed would end in time is not hurried for passing its prediction. */
	uint32_t least_kcycles = r->ideal ? 0 : fmin(p->speeds.khz[0] * r->time_s, UINT32_MAX);

	plan->class_count = f->predictor == PREDICT_NONE ? 1 : SCHEDULE_CLASSES;
	for (unsigned index = plan->class_count; index--; up_to_kcycles /= CLASS_STEP) {
		double kcycles = plan->class_count == 1 ? f->mean_kcycles : up_to_kcycles / sqrt(CLASS_STEP);

		plan->classes[index] = (struct schedule){ .up_to_kcycles = fmin(up_to_kcycles, UINT32_MAX),
							  .least_kcycles = least_kcycles,
							  .least_khz = p->speeds.khz[0] };
		p->typical_kcycles[index] = fmax(kcycles, least_kcycles);
	}
	plan->classes[plan->class_count - 1].up_to_kcycles = UINT32_MAX;

	for (unsigned i = 0; i < f->count; i++) {
		double ratio = f->actual_kcycles[i] / fmax(f->predicted_kcycles[i], least_kcycles);
		unsigned index = 0;

		while (f->predicted_kcycles[i] > plan->classes[index].up_to_kcycles)
			index++;
		p->jobs[index][bin_of(p, ratio)]++;
		p->counts[index]++;
	}
}

/* Cuts a job of this class into a stretch for each bin. `passing` is the chance that it outlasts each. */
static void cut(const struct planner *p, unsigned index, struct stretch *stretches, double *passing)
{
	double jobs[BINS], total = 0, above = 0, kcycles = p->typical_kcycles[index];

	for (unsigned bin = 0; bin < BINS; bin++)
		total += jobs[bin] = p->request->ideal ? 0 : p->unseen[bin];
	for (unsigned other = 0; other < SCHEDULE_CLASSES; other++) {
		double weight = pow(NEXT_CLASS_WEIGHT, abs((int)other - (int)index));

		for (unsigned bin = 0; p->counts[other] && bin < BINS; bin++)
			jobs[bin] += weight * p->jobs[other][bin];
		total += weight * p->counts[other];
	}
	for (unsigned bin = BINS; bin--; above += jobs[bin]) {
		passing[bin] = above / total;
		stretches[bin] =
			(struct stretch){ (p->ends[bin] - (bin ? p->ends[bin - 1] : 0)) * kcycles * 1e3,
					  (above + jobs[bin] / 2) / total };
	}
}

/* While steps are too short or too many, the shortest joins its neighbour. */
static void write_steps(struct schedule *ret, const struct planner *p, const struct stretch *stretches,
			unsigned count)
{
	double shortest_cycles = p->request->switch_s * power_top_khz(&p->speeds) * 1e3, cycles[BINS];
	struct step steps[BINS];
	unsigned kept = 0;

	for (unsigned i = 0; i < count; i++) {
		if (!kept || stretches[i].khz > steps[kept - 1].khz) {
			cycles[kept] = 0;
			steps[kept++].khz = stretches[i].khz;
		}
		cycles[kept - 1] += stretches[i].cycles;
		steps[kept - 1].end_q10 = ceil(p->ends[i] * Q10);
	}
	while (kept > 1) {
		unsigned gone = 0;

		for (unsigned i = 1; i < kept; i++)
			gone = cycles[i] < cycles[gone] ? i : gone;
		if (kept <= SCHEDULE_STEPS && cycles[gone] >= shortest_cycles)
			break;
		if (gone == --kept) {
			steps[gone - 1].end_q10 = steps[gone].end_q10;
			cycles[gone - 1] += cycles[gone];
			continue;
		}
		cycles[gone + 1] += cycles[gone];
		memmove(steps + gone, steps + gone + 1, (kept - gone) * sizeof(*steps));
		memmove(cycles + gone, cycles + gone + 1, (kept - gone) * sizeof(*cycles));
	}
	ret->count = kept;
	memcpy(ret->steps, steps, kept * sizeof(*steps));
}

static void plan_ideal(struct schedule *ret, const struct planner *p, unsigned index)
{
	const struct schedule_request *r = p->request;
	struct stretch stretches[BINS];
	double passing[BINS];
	unsigned count = 1;

	cut(p, index, stretches, passing);
	while (count < BINS && passing[count - 1] > 1 - r->target)
		count++;
	schedule_ideal(stretches, count, r->time_s);
	for (unsigned i = 0; i < count; i++)
		stretches[i].khz = round_up_khz(r->speeds, stretches[i].khz);
	write_steps(ret, p, stretches, count);
}

/*
 * The more of a job's possible cycles a plan fits in its time, the more energy it takes and the less often it
 * misses. For each price of a miss this finds the cheapest sum, and adds the misses expected to `missed`.
 */
static void plan_class(struct schedule *ret, const struct planner *p, unsigned index, double *missed)
{
	const struct schedule_request *r = p->request;
	double top_khz = power_top_khz(&p->speeds),
	       top_nj = power_nj_per_cycle(&p->speeds, p->speeds.count - 1);
	double idle_kcycles = fmax(r->period_s * top_khz - r->forecast->mean_kcycles - p->others_kcycles,
				   r->period_s * top_khz / 10);
	double passing[BINS], least_nj[PRICES], beyond_cycles = 0;
	/* The neighbours' work comes first, and is certain. */
	struct stretch all[1 + BINS] = { { p->others_kcycles * 1e3, 1 } }, *own = all + 1;
	struct ramp ramp;
	unsigned last[PRICES] = { 0 };

	cut(p, index, own, passing);
	for (unsigned bin = 0; bin < BINS; bin++)
		beyond_cycles += own[bin].cycles * own[bin].chance;
	ramp_start(&ramp, all, r->period_s, &p->speeds);
	ramp_extend(&ramp);
	for (unsigned bin = 0; bin < BINS && (ramp_extend(&ramp) || !bin); bin++) {
		double nj, misses, price_nj = p->bold_nj;

		/* The rest runs late, and so do the next jobs until idle time has absorbed it. */
		beyond_cycles -= own[bin].cycles * own[bin].chance;
		nj = ramp_energy_nj(&ramp) + beyond_cycles * top_nj;
		/* The energy only grows from here. */
		if (bin && nj > least_nj[PRICES - 1])
			break;
		misses = passing[bin] + FOLLOWER_WEIGHT * beyond_cycles / 1e3 / idle_kcycles;
		for (unsigned i = 0; i < PRICES; i++, price_nj *= PRICE_STEP)
			if (!bin || nj + price_nj * misses < least_nj[i]) {
				least_nj[i] = nj + price_nj * misses;
				last[i] = bin;
			}
		if (last[0] == bin)
			ramp_write(&ramp, all);
	}
	write_steps(ret, p, own, last[0] + 1);
	for (unsigned i = 0; i < PRICES; i++)
		missed[i] += p->counts[index] * passing[last[i]];
	for (unsigned i = 0; i < SCHEDULE_TAILS; i++)
		ret->tails_q10[i] = fmax(p->ends[last[i + 1]] - p->ends[last[0]], 0) * Q10;
}

/*
 * A program should be no less smooth for having a reservation. So it is only so bold that it expects to miss
 * about as many jobs as schedutil would.
 */
static uint32_t least_caution_q10_of(const struct schedule_request *r, const double *missed)
{
	const struct forecast *f = r->forecast;
	double khz = round_up_khz(r->speeds, SCHEDUTIL_HEADROOM * f->mean_kcycles / r->period_s);
	double allowed = count_late(r, khz) + ROUGHER_MAX * f->count + 1; /* the last is the imagined job */

	if (missed[0] <= allowed)
		return 0;
	for (unsigned i = 1; i < PRICES; i++)
		if (missed[i] <= allowed)
			return (i - (allowed - missed[i]) / (missed[i - 1] - missed[i])) * Q10 /
			       SCHEDULE_TAILS;
	return Q10;
}

/* A target that is out of reach is priced as the best one within reach. */
static double bold_nj_of(const struct planner *p)
{
	const struct schedule_request *r = p->request;
	double late = (double)count_late(r, power_top_khz(r->speeds)) / r->forecast->count;
	double cycles = (r->forecast->mean_kcycles + p->others_kcycles) * 1e3;

	return BOLD_PRICE * cycles * power_nj_per_cycle(&p->speeds, p->speeds.count - 1) /
	       fmax(fmax(1 - r->target, late), 1e-3);
}

void schedule_plan(struct speed_plan *plan, const struct schedule_request *request)
{
	const struct forecast *f = request->forecast;
	struct planner p = {
		.request = request,
		.speeds = power_with_shared(request->speeds, f->cpus),
		.others_kcycles = f->mean_kcycles * fmax(request->period_s / request->time_s - 1, 0),
	};
	double missed[PRICES] = { 0 };

	p.bold_nj = bold_nj_of(&p);
	make_bins(&p);
	if (request->ideal)
		end_bin_at_target(&p);
	make_classes(&p, plan);
	for (unsigned index = 0; index < plan->class_count; index++)
		if (request->ideal)
			plan_ideal(&plan->classes[index], &p, index);
		else
			plan_class(&plan->classes[index], &p, index, missed);
	plan->mean_kcycles = f->mean_kcycles;
	plan->ceiling_khz = ceiling_khz_of(request);
	plan->least_caution_q10 = least_caution_q10_of(request, missed);
	plan->predictor = f->predictor;
	plan->pattern = f->pattern;
	plan->earned_q16 = fmax(0.8 * (1 - request->target) - 0.003, 0.001) * MISS_Q16;
}
