/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The controller of a reservation's miss ratio. Each job earns a part of the misses that the target allows,
 * and each miss spends one. The less credit a reservation has, the more energy its plans pay to avoid a miss.
 * With none it also gets a larger budget, and if it goes on missing in debt it runs at the top speed.
 */
#pragma once

#include "grace/math.h"

#define MISS_Q16 65536
/* The credit of the boldest plan. However long a good run, it excuses no more misses than this. */
#define CREDIT_MAX_Q16 (8LL * MISS_Q16)
#define CREDIT_CAUTIOUS_Q16 (-2LL * MISS_Q16) /* the most that is lent */
#define CREDIT_MIN_Q16 (-8LL * MISS_Q16)
#define CREDIT_LOAN_JOBS 54 /* earns two misses at the default target, and not one at 0.99 */

struct miss_control {
	__s64 credit_q16;
	__u64 lag_ns;       /* how late the last job would have been if all had run at the top speed */
	__s64 deferred_q16; /* unavoidable misses that are still to be paid for */
};

/* How far below zero the credit may go before that is a debt. */
INLINE __s64 miss_control_loan_q16(__u32 earned_q16)
{
	return (__s64)min_u64((__u64)earned_q16 * CREDIT_LOAN_JOBS, 2ULL * MISS_Q16);
}

/*
 * Takes in a job that would have run for fastest_ns at the top speed. A miss that no speed could have avoided
 * uses up credit, but makes no debt: hurrying the other jobs would not mend it. It is still a miss,
 * so it is paid for before the plans grow any bolder.
 */
INLINE void miss_control_update(struct miss_control *m, __u32 earned_q16, bool missed, __u64 fastest_ns,
				__u64 period_ns)
{
	__s64 credit_q16 = m->credit_q16 + earned_q16, paid_q16;

	m->lag_ns = missed ? sub_sat(m->lag_ns + fastest_ns, period_ns) : 0;
	if (m->lag_ns)
		m->deferred_q16 += MISS_Q16;
	else if (missed)
		credit_q16 -= MISS_Q16;
	paid_q16 = clamp_s64(credit_q16 + miss_control_loan_q16(earned_q16), 0, m->deferred_q16);
	m->deferred_q16 = clamp_s64(m->deferred_q16 - paid_q16, 0, -CREDIT_MIN_Q16);
	m->credit_q16 = clamp_s64(credit_q16 - paid_q16, CREDIT_MIN_Q16, CREDIT_MAX_Q16);
}

/* From 0, for a bold plan, to Q10. */
INLINE __u64 miss_control_caution_q10(const struct miss_control *m)
{
	return (__u64)(CREDIT_MAX_Q16 - clamp_s64(m->credit_q16, CREDIT_CAUTIOUS_Q16, CREDIT_MAX_Q16)) * Q10 /
	       (CREDIT_MAX_Q16 - CREDIT_CAUTIOUS_Q16);
}

INLINE bool miss_control_in_debt(const struct miss_control *m, __u32 earned_q16)
{
	return m->credit_q16 < -miss_control_loan_q16(earned_q16);
}

/* The top speed can double the energy, and saves few jobs that the most cautious plan would not. So it is
 * kept for a debt of over a whole miss. */
INLINE bool miss_control_must_hurry(const struct miss_control *m, __u32 earned_q16)
{
	return miss_control_in_debt(&(struct miss_control){ m->credit_q16 + MISS_Q16 }, earned_q16);
}
