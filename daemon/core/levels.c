// SPDX-License-Identifier: GPL-2.0-only
#include "core/levels.h"

#include <math.h>
#include <string.h>

/* With nothing declared, each step down in utility is guessed to cost this much of the one above. */
#define STEP_DOWN 0.75
#define STEP_DOWN_MAX 0.25

#define RETRY_AFTER_JOBS 64
#define UNEVEN 0.8 /* the mean, over the budget */

#define GROWTH_MIN 1.03
#define SHRINKAGE_MIN 0.88
#define OLD_WEIGHT 0.2 /* Eq. 5.8 */

const char *source_name(enum source source)
{
	static const char *const names[] = { "unknown", "estimated", "declared", "stored", "learned" };

	return names[source];
}

double level_khz(const struct level *level)
{
	return level->demand.budget_kcycles * NS_PER_S / level->period_ns;
}

double level_utility(const struct level *levels, unsigned index)
{
	if (levels[index].utility > 0)
		return levels[index].utility;
	/* Of levels that cannot be told apart yet, the last is taken to be the best. */
	return log10(fmax(level_khz(&levels[index]) / 1e3, 1)) + index * 1e-9;
}

static struct demand scaled(const struct demand *demand, double factor)
{
	struct demand result = *demand;

	result.budget_kcycles *= factor;
	result.mean_kcycles *= factor;
	for (unsigned i = 0; i < SHAPE_POINTS; i++)
		result.shape_kcycles[i] = fmin(demand->shape_kcycles[i] * factor + 0.5, UINT32_MAX);
	return result;
}

void levels_declare(struct level *levels, unsigned count)
{
	for (struct level *level = levels; level < levels + count; level++) {
		double kcycles = level->declared_cycles / 1e3;

		level->source = level->declared_cycles ? SOURCE_DECLARED : SOURCE_UNKNOWN;
		level->demand = (struct demand){ kcycles, kcycles };
		for (unsigned i = 0; i < SHAPE_POINTS; i++)
			level->demand.shape_kcycles[i] = ceil(kcycles);
	}
	for (unsigned i = 0; i < count; i++)
		if (levels[i].declared_cycles) {
			levels_estimate(levels, count, i);
			break;
		}
}

static unsigned rank_of(const struct level *levels, unsigned count, unsigned index)
{
	unsigned below = 0;

	for (unsigned i = 0; i < count; i++)
		below += levels[i].utility < levels[index].utility ||
			 (levels[i].utility == levels[index].utility && i < index);
	return below;
}

void levels_estimate(struct level *levels, unsigned count, unsigned known)
{
	const struct level *base = &levels[known];
	double step = count > 1 ? fmax(STEP_DOWN, pow(STEP_DOWN_MAX, 1.0 / (count - 1))) : 1;
	int base_rank = (int)rank_of(levels, count, known);

	for (unsigned i = 0; i < count; i++) {
		struct level *level = &levels[i];
		double factor;

		if (i == known || level->source >= SOURCE_STORED)
			continue;
		if (level->declared_cycles && !(base->declared_cycles && base->source >= SOURCE_STORED))
			continue;
		if (level->declared_cycles)
			factor = (double)level->declared_cycles / base->declared_cycles;
		else if (level->period_ns != base->period_ns)
			factor = 1; /* its rate is what sets it apart */
		else
			factor = pow(step, base_rank - (int)rank_of(levels, count, i));
		level->demand = scaled(&base->demand, factor);
		level->source = SOURCE_ESTIMATED;
	}
}

int levels_find(const struct level *levels, unsigned count, const struct level *level)
{
	for (unsigned i = 0; i < count; i++)
		if (!strcmp(levels[i].name, level->name) &&
		    levels[i].declared_cycles == level->declared_cycles)
			return (int)i;
	return -1;
}

int levels_best(const struct level *levels, unsigned count)
{
	unsigned best = 0;

	for (unsigned i = 1; i < count; i++)
		if (level_utility(levels, i) > level_utility(levels, best))
			best = i;
	return (int)best;
}

void levels_inherit(struct level *levels, unsigned count, const struct level *old, unsigned old_count)
{
	int known = -1;

	levels_declare(levels, count);
	for (unsigned i = 0; i < count; i++) {
		int same = levels_find(old, old_count, &levels[i]);

		if (same < 0 || old[same].source < SOURCE_STORED)
			continue;
		levels[i].source = old[same].source;
		levels[i].demand = old[same].demand;
		levels[i].retried = old[same].retried;
		known = (int)i;
	}
	if (known >= 0)
		levels_estimate(levels, count, known);
}

/* A level that was left after a few uneven jobs may have been judged by a key frame. It gets one more try. */
static bool retry_hasty(struct level *levels, unsigned count, unsigned running)
{
	bool any = false;

	for (struct level *l = levels; l < levels + count; l++)
		if (l != &levels[running] && l->source == SOURCE_LEARNED && !l->retried &&
		    l->demand.jobs < SETTLED_JOBS &&
		    (l->demand.jobs <= 2 || l->demand.mean_kcycles < UNEVEN * l->demand.budget_kcycles) &&
		    levels[running].demand.mean_kcycles < UNEVEN * levels[running].demand.budget_kcycles) {
			l->source = SOURCE_ESTIMATED;
			any = l->retried = true;
		}
	return any;
}

bool levels_learn(struct level *levels, unsigned count, unsigned running, const struct demand *seen,
		  bool settled)
{
	struct level *level = &levels[running];
	double old = level->demand.budget_kcycles, fresh = seen->budget_kcycles;
	bool moved = level->source != SOURCE_LEARNED || fresh > old * GROWTH_MIN ||
		     fresh < old * SHRINKAGE_MIN || seen->width != level->demand.width,
	     retry;

	/* Back at a level, its first jobs pay for the change. A budget set by them could shut it out. */
	if (!settled && level->source == SOURCE_LEARNED &&
	    seen->jobs < min_u64(level->demand.jobs, SETTLED_JOBS))
		return false;
	level->demand = *seen;
	level->source = SOURCE_LEARNED;
	retry = seen->jobs >= RETRY_AFTER_JOBS && retry_hasty(levels, count, running);
	if (!moved && !retry) {
		level->demand.budget_kcycles = old;
		return false;
	}
	if (settled && fresh < old)
		level->demand.budget_kcycles = OLD_WEIGHT * old + (1 - OLD_WEIGHT) * fresh;
	for (unsigned i = 0; settled && i < count; i++)
		if (i != running && levels[i].source >= SOURCE_STORED)
			levels[i].demand = scaled(&levels[i].demand, level->demand.budget_kcycles / old);
	levels_estimate(levels, count, running);
	return true;
}
