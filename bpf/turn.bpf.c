// SPDX-License-Identifier: GPL-2.0-only
/*
 * Best effort's share of a CPU that has reservations. It earns that share of all time and pays for what it
 * uses, in turns of one quantum. Busy threads keep that account empty, so threads that wake for a moment have
 * a second one. What they take from it is paid from the first too, so the share stays the same.
 */
#include "units.h"

/* Best effort that has had more than its share leaves reservations undisturbed for at most this long. */
#define ADVANCE_NS (50 * NS_PER_MS)

GLOBAL int turn_charge(__u32 cpu, __u64 ns, bool ran)
{
	struct cpu_ctx *c = cpu_ctx(cpu);
	struct turn *turn = &c->turn;
	__s64 quantum_ns = cpu_plan(cpu)->fair_quantum_ns;
	__s64 earned_ns = (__s64)(ns * settings.fair_share_q10 / Q10), used_ns = ran ? (__s64)ns : 0;

	turn->brief_credit_ns = clamp_s64(turn->brief_credit_ns + earned_ns -
						  (c->reserved_waits && !turn->owed ? used_ns : 0),
					  -quantum_ns, quantum_ns);
	turn->credit_ns = clamp_s64(turn->credit_ns + earned_ns - used_ns,
				    -(__s64)(ADVANCE_NS * settings.fair_share_q10 / Q10), quantum_ns);
	if (turn->credit_ns <= 0)
		turn->owed = false;
	else if (turn->credit_ns > quantum_ns / 2)
		turn->owed = true;
	return 0;
}

GLOBAL int turn_charge_sound(__u32 cpu, __u64 ns, __u64 now)
{
	struct turn *turn = &cpu_ctx(cpu)->turn;

	turn->sound_paid_ns =
		max_u64(turn->sound_paid_ns, now - ns) + ns * Q10 / (settings.fair_share_q10 | 1);
	return 0;
}

GLOBAL __u64 turn_due_in_ns(__u32 cpu)
{
	const struct cpu_ctx *c = cpu_ctx(cpu);
	__s64 quantum_ns = cpu_plan(cpu)->fair_quantum_ns, short_ns = quantum_ns - c->turn.credit_ns;

	if (turn_is_due(cpu))
		return 0;
	if (READ_ONCE(c->fair.queued_brief))
		short_ns = clamp_s64(quantum_ns / 2 - c->turn.brief_credit_ns, 0, short_ns);
	return (__u64)short_ns * Q10 / (settings.fair_share_q10 | 1);
}
