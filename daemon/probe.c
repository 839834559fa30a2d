// SPDX-License-Identifier: GPL-2.0-only
#include "probe.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <time.h>

#include "grace/clock.h"
#include "paths.h"
#include "platform/cpus.h"
#include "platform/yardstick.h"

#define SWITCH_MAX_NS (50 * NS_PER_MS)       /* we will not block for a longer rate limit */
#define REAL_TIME_DECAY_NS (200 * NS_PER_MS) /* six half-lives of the kernel's utilization */
#define RETRY_MIN_NS (2 * NS_PER_S)
#define RETRY_MAX_NS (600 * NS_PER_S)
/* The two speeds asked for differ by a factor of 1.5 or more, and those delivered must by this. */
#define MOVED_MIN 1.2
/* Cores of one design measure within this of each other. */
#define SAME_WORK 0.95

static void rest(uint64_t ns)
{
	nanosleep(&(struct timespec){ .tv_nsec = (long)ns }, NULL);
}

/* Of the CPUs that share this one's core, or of all but this one. */
static uint64_t others_busy_ns(const struct hardware *h, unsigned cpu, bool in_core)
{
	uint64_t ns = 0;

	for (unsigned other = 0; other < h->cpu_count; other++)
		if (other != cpu && (!in_core || h->cpus[other].core == h->cpus[cpu].core))
			ns += scheduler_cpu_stats(h->scheduler, other).best_effort_ns;
	return ns;
}

static int pin(struct probe *p, unsigned cpu, uint32_t khz)
{
	const struct domain *domain = p->hardware->domain_of[cpu];

	hardware_pin(p->hardware, cpu, khz);
	if (domain->backend != BACKEND_LIMITS)
		return 0;
	return governor_lease_hold(p->steering->lease, domain->policy, khz, khz);
}

/* The scheduler makes its request when we next get the CPU, which must be after the rate limit. */
static int time_at(struct probe *p, unsigned cpu, uint32_t khz, double *ret_ns)
{
	const struct domain *domain = p->hardware->domain_of[cpu];
	int r = pin(p, cpu, khz);

	/* Only now, since the first limit that we hold starts a guardian, which inherits our affinity. */
	if (yardstick_move_to(cpu) < 0)
		return -EXDEV;
	for (int i = 0; i < 2; i++)
		rest(domain->switch_ns + domain->switch_ns / 8 + 100 * NS_PER_US);
	*ret_ns = yardstick_ns();
	return r;
}

/* Returns whether requests moved it. A no is no verdict while a busy CPU may be keeping the clock up. */
static bool probe_requests(struct probe *p, unsigned cpu)
{
	struct hardware *h = p->hardware;
	const struct domain *domain = h->domain_of[cpu];
	uint32_t low_khz = domain->speeds.khz[0], high_khz = power_top_khz(&domain->speeds);
	uint64_t start_ns = now_ns(), busy_ns = others_busy_ns(h, cpu, false);
	double slow_ns, fast_ns;
	int r;

	if (high_khz < low_khz + low_khz / 2 || domain->switch_ns > SWITCH_MAX_NS)
		return false;
	r = time_at(p, cpu, low_khz, &slow_ns);
	if (r >= 0)
		r = time_at(p, cpu, high_khz, &fast_ns);
	pin(p, cpu, 0);
	steering_update_cpu(p->steering, cpu);

	if (r == -EXDEV)
		return false;
	if (r >= 0 && slow_ns > fast_ns * MOVED_MIN) {
		h->ignored.text[0] = '\0';
		return true;
	}
	if (r < 0)
		problem_set(&h->ignored, r,
			    "cannot move the limits of %s (%s): graced needs root and a writable /sys",
			    domain->policy, strerror(-r));
	else if (others_busy_ns(h, cpu, false) - busy_ns < (now_ns() - start_ns) / 8)
		problem_set(
			&h->ignored, 0,
			"CPU %u is as fast when asked for %u MHz as for %u: look for a limit on speed, or on its control by the OS, in the firmware's settings",
			cpu, low_khz / 1000, high_khz / 1000);
	return false;
}

/* Newer kernels attach us from a real-time thread, and schedutil adds its utilization to our requests. */
static bool probe_requests_patiently(struct probe *p, unsigned cpu)
{
	if (probe_requests(p, cpu))
		return true;
	if (p->delay_ns || !p->hardware->ignored.text[0])
		return false;
	p->hardware->ignored.text[0] = '\0';
	rest(REAL_TIME_DECAY_NS);
	return probe_requests(p, cpu);
}

/* Cycles for the yardstick, or NAN if a sibling took part of the core. */
static double cycles_on(struct hardware *h, unsigned cpu)
{
	uint64_t start_ns, busy_ns;
	double cycles;

	if (!h->counters.fds[cpu] || yardstick_move_to(cpu) < 0)
		return NAN;
	start_ns = now_ns();
	busy_ns = others_busy_ns(h, cpu, true);
	cycles = yardstick_cycles(h->counters.fds[cpu]);
	/* A busy sibling's time shows only at the end of its slice. */
	rest(10 * NS_PER_MS);
	return others_busy_ns(h, cpu, true) - busy_ns < (now_ns() - start_ns) / 4 ? cycles : NAN;
}

static double relative_work(struct hardware *h, const struct domain *domain, const struct domain *strongest)
{
	double work = yardstick_rated_work(SYSFS, domain) / yardstick_rated_work(SYSFS, strongest);

	/* Some firmware rates every core alike, which would have the slower clock do more in a cycle. */
	if (work > 0 && work <= 1)
		return work;
	return cycles_on(h, cpus_first(&strongest->cpus)) / cycles_on(h, cpus_first(&domain->cpus));
}

/* Returns whether every kind is known. */
static bool probe_kinds(struct hardware *h)
{
	const struct machine *machine = &h->machine;
	const struct domain *strongest = machine->domains;
	bool done = true;

	for (unsigned i = 0; i < machine->domain_count; i++)
		if (machine->domains[i].max_khz > strongest->max_khz)
			strongest = &machine->domains[i];
	for (unsigned i = 0; i < machine->domain_count && !machine->has_capacities; i++) {
		const struct domain *domain = &machine->domains[i];
		double work;

		if (domain->kind.domain != i || i == strongest->kind.domain ||
		    h->measured.work_q10[cpus_first(&domain->cpus)])
			continue;
		work = relative_work(h, domain, strongest);
		done &= work > 0;
		for (unsigned cpu = 0; cpu < h->cpu_count && work > 0; cpu++)
			if (h->domain_of[cpu] && h->domain_of[cpu]->kind.domain == i)
				h->measured.work_q10[cpu] = work < SAME_WORK ? lround(work * Q10) : Q10;
	}
	return done;
}

/* An affinity reads back without the offline CPUs, so one that was unrestricted is made so again. */
static void restore_affinity(const struct hardware *h, cpu_set_t *affinity)
{
	bool whole = true;
	cpu_set_t now;

	if (!sched_getaffinity(0, sizeof(now), &now) && CPU_EQUAL(&now, affinity) && CPU_COUNT(&now) > 1)
		return;
	for (unsigned cpu = 0; cpu < h->cpu_count; cpu++)
		whole &= !h->domain_of[cpu] || CPU_ISSET(cpu, affinity);
	if (whole)
		memset(affinity, 0xff, sizeof(*affinity));
	sched_setaffinity(0, sizeof(*affinity), affinity);
}

void probe_reset(struct probe *p)
{
	p->judged = BACKEND_NONE;
	p->due_ns = p->delay_ns = 0;
	p->hardware->ignored.text[0] = '\0';
}

void probe_if_due(struct probe *p)
{
	struct hardware *h = p->hardware;
	unsigned cpu = cpus_first(&h->machine.domains->cpus);
	enum speed_backend backend = h->machine.domains->backend;
	cpu_set_t affinity;
	bool done;

	if (!scheduler_is_attached(h->scheduler) || h->has_reservations || h->hotplug_checks ||
	    now_ns() < p->due_ns || sched_getaffinity(0, sizeof(affinity), &affinity) < 0)
		return;
	if (backend != BACKEND_NONE && backend != p->judged && probe_requests_patiently(p, cpu))
		p->judged = backend;
	done = probe_kinds(h) && (backend == BACKEND_NONE || backend == p->judged);
	restore_affinity(h, &affinity);
	p->delay_ns = done ? 0 : clamp_s64(2 * p->delay_ns, RETRY_MIN_NS, RETRY_MAX_NS);
	p->due_ns = now_ns() + p->delay_ns;
}
