// SPDX-License-Identifier: GPL-2.0-only
#include "core/adoption.h"

#include <assert.h>
#include <math.h>

#include "grace/math.h"

#define PROBE_FIRST_NS (5 * NS_PER_S) /* a player may take this long to start */
#define PROBE_AGAIN_NS NS_PER_S
#define PROBE_WAKES_MIN 32 /* with fewer, a long period may yet show */
#define REST_FIRST_NS (2 * NS_PER_S)
#define REST_DOUBLINGS_MAX 5
#define RECHECK_NS NS_PER_S
#define RECHECK_PERIODS 4
#define DOUBTS_MAX 3
#define REFINEMENTS 3
#define SAME_PERIOD 0.15 /* a period this near to the known one confirms it */
#define JITTER 0.02      /* and one this near is not worth a new budget */

struct adoption adoption_start(uint64_t now_ns)
{
	return (struct adoption){
		.state = ADOPTION_PROBING,
		.period_ns = ADOPTION_PROVISIONAL_PERIOD_NS,
		.since_ns = now_ns,
	};
}

static struct adoption_step enter(struct adoption *a, enum adoption_state state,
				  const struct adoption_evidence *seen, uint64_t next_check_ns)
{
	a->state = state;
	a->period_ns = state == ADOPTION_RESERVED ? seen->period_ns : ADOPTION_PROVISIONAL_PERIOD_NS;
	a->since_ns = seen->now_ns;
	a->doubts = a->refinements = 0;
	if (state == ADOPTION_PROBING)
		a->first_wake = seen->wake_count;
	return (struct adoption_step){ ADOPTION_RESTART, next_check_ns };
}

static struct adoption_step check_probing(struct adoption *a, const struct adoption_evidence *seen)
{
	uint64_t age_ns = seen->now_ns - a->since_ns;
	bool overdue = age_ns >= (a->rests ? PROBE_AGAIN_NS : PROBE_FIRST_NS);
	bool active = seen->wake_count - a->first_wake >= PROBE_WAKES_MIN || seen->awake;

	if (seen->period_ns) {
		a->rests = 0;
		return enter(a, ADOPTION_RESERVED, seen,
			     max_u64(RECHECK_NS / 2, RECHECK_PERIODS * seen->period_ns));
	}
	if (overdue && active)
		return enter(a, ADOPTION_RELEASED, seen,
			     REST_FIRST_NS << min_u64(a->rests++, REST_DOUBLINGS_MAX));
	return (struct adoption_step){ ADOPTION_KEEP,
				       clamp_s64(age_ns / 8, ADOPTION_PROBE_CHECK_NS, GRACE_PERIOD_MAX_NS) };
}

/* The first estimate rests on a few wakes, start-up's among them, so the next few always replace it. */
static enum adoption_action confirm(struct adoption *a, uint64_t period_ns)
{
	a->doubts = 0;
	if (a->refinements < REFINEMENTS)
		a->refinements++;
	else if (fabs((double)period_ns / a->period_ns - 1) <= JITTER)
		return ADOPTION_KEEP;
	a->period_ns = period_ns;
	return ADOPTION_REFINE;
}

static struct adoption_step check_reserved(struct adoption *a, const struct adoption_evidence *seen)
{
	uint64_t next_check_ns = max_u64(RECHECK_NS, RECHECK_PERIODS * a->period_ns);

	/* Too long a period costs deadlines, so a shorter one is believed at once. */
	if (seen->period_ns && seen->period_ns < a->period_ns * (1 - SAME_PERIOD))
		return enter(a, ADOPTION_RESERVED, seen, next_check_ns);
	if (seen->period_ns && seen->period_ns < a->period_ns * (1 + SAME_PERIOD))
		return (struct adoption_step){ confirm(a, seen->period_ns), next_check_ns };
	if (++a->doubts == DOUBTS_MAX)
		return enter(a, ADOPTION_PROBING, seen, ADOPTION_PROBE_CHECK_NS);
	return (struct adoption_step){ ADOPTION_KEEP, next_check_ns };
}

bool adoption_needs_period(const struct adoption *a, uint64_t wake_count)
{
	/* The old wakes of a program that has stopped must not confirm its period. */
	if (a->state == ADOPTION_RESERVED)
		return wake_count != a->checked_wakes;
	return a->state == ADOPTION_PROBING;
}

struct adoption_step adoption_check(struct adoption *a, const struct adoption_evidence *seen)
{
	assert(seen->now_ns >= a->since_ns);

	a->checked_wakes = seen->wake_count;
	if (a->state == ADOPTION_PROBING)
		return check_probing(a, seen);
	if (a->state == ADOPTION_RESERVED)
		return check_reserved(a, seen);
	return enter(a, ADOPTION_PROBING, seen, ADOPTION_PROBE_CHECK_NS);
}

struct adoption_step adoption_postpone(struct adoption *a, uint64_t wake_count)
{
	a->checked_wakes = wake_count;
	return (struct adoption_step){ ADOPTION_KEEP, RECHECK_NS };
}
