// SPDX-License-Identifier: GPL-2.0-only
/*
 * The linker routes some of the calls between the scheduler's units through here, to check who makes them,
 * and to plant the faults that show that the invariants notice.
 */
#include <string.h>

#include "sim.h"

#define LOST_ONE_IN 4

static enum fault {
	NO_FAULT,
	LOST_CHARGE, /* a server is not debited */
	LOST_CYCLES, /* a job is charged less than it had */
	LOST_WAKEUP, /* no other CPU hears of a thread that waits in a reservation's queue */
	LOST_REPORT, /* the scheduler takes it that the daemon has been told */
	FAULTS
} planted;

bool faults_plant(const char *name)
{
	static const char *const names[FAULTS] = { "none", "lost-charge", "lost-cycles", "lost-wakeup",
						   "lost-report" };

	for (planted = NO_FAULT; planted < FAULTS; planted++)
		if (!strcmp(name, names[planted]))
			return true;
	return false;
}

static bool strikes(enum fault fault)
{
	return planted == fault && one_in(LOST_ONE_IN);
}

#define WRAP(type, name, ...)            \
	type __real_##name(__VA_ARGS__); \
	type __wrap_##name(__VA_ARGS__)

WRAP(__u32, server_enqueue, __u32 cpu, __u32 id, __u64 now)
{
	expect(sim.cpus[cpu].locked, "a server on CPU %u is renewed without that CPU's lock", cpu);
	return __real_server_enqueue(cpu, id, now);
}

WRAP(int, server_debit, __u32 cpu, __u32 id, __u64 cycles, __u64 vtime_ns)
{
	expect(sim.cpus[cpu].locked, "a server on CPU %u is debited without that CPU's lock", cpu);
	return strikes(LOST_CHARGE) ? 0 : __real_server_debit(cpu, id, cycles, vtime_ns);
}

WRAP(__u64, job_update, const struct job_change *change, __u64 now)
{
	struct job_change faulty = *change;

	faulty.cycles -= strikes(LOST_CYCLES) ? 100000 : 0;
	return __real_job_update(&faulty, now);
}

WRAP(int, place_offer, struct task_struct *p, __u32 id, __u64 now)
{
	return strikes(LOST_WAKEUP) ? 0 : __real_place_offer(p, id, now);
}

WRAP(int, event_notify_once, enum event_kind kind, __u32 id, __u32 *told_seq, __u32 seq)
{
	if (strikes(LOST_REPORT))
		*told_seq = seq;
	return __real_event_notify_once(kind, id, told_seq, seq);
}
