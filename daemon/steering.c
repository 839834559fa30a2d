// SPDX-License-Identifier: GPL-2.0-only
#include "steering.h"

#include "core/limits.h"
#include "grace/clock.h"
#include "platform/cpus.h"

#define RENEW_NS NS_PER_S

static void update_domain(struct steering *s, const struct domain *domain)
{
	bool steers = domain->backend == BACKEND_LIMITS && scheduler_is_attached(s->scheduler);
	unsigned first = cpus_first(&domain->cpus), end = first, count = CPU_COUNT(&domain->cpus);
	uint32_t wished_khz[GRACE_CPUS_MAX], top_khz = power_top_khz(&domain->speeds);
	struct held_limits held = { 0 };
	struct limit_wish all = { 0 };
	uint64_t now = now_ns();
	int r;

	for (; count; end++)
		if (CPU_ISSET(end, &domain->cpus)) {
			struct limit_wish wish = scheduler_read_wish(s->scheduler, end);

			limits_merge(&all, &wish, now);
			wished_khz[end] = all.floor_khz ? wish.floor_khz : 0;
			count--;
		}
	if (steers)
		held = limits_decide(&all, now, hardware_best_effort_cap_khz(s->hardware, domain));
	/* The top of the table may be only what the CPU has kept up so far, so there we ask for all. */
	if (held.cap_khz >= top_khz)
		held.cap_khz = 0;

	/* If the write fails, the scheduler's asking again would not help. The timer tries again. */
	r = governor_lease_hold(s->lease, domain->policy,
				held.floor_khz < top_khz ? held.floor_khz : domain->max_khz, held.cap_khz);
	for (unsigned cpu = first; cpu < end; cpu++)
		if (CPU_ISSET(cpu, &domain->cpus)) {
			held.wished_khz = wished_khz[cpu];
			scheduler_set_held(s->scheduler, cpu, &held);
		}
	if ((held.floor_khz || held.cap_khz || r < 0) && !timer_is_pending(&s->timer))
		timer_start(&s->timer, RENEW_NS);
}

void steering_update_cpu(struct steering *s, unsigned cpu)
{
	if (cpu < s->hardware->cpu_count && s->hardware->domain_of[cpu])
		update_domain(s, s->hardware->domain_of[cpu]);
}

void steering_update(struct steering *s)
{
	for (unsigned i = 0; i < s->hardware->machine.domain_count; i++)
		update_domain(s, &s->hardware->machine.domains[i]);
}

/* Also holds again whatever was lifted or overwritten meanwhile. */
static void on_timer(void *userdata)
{
	struct steering *s = userdata;

	steering_update(s);
	governor_lease_renew(s->lease);
}

void steering_init(struct steering *s, sd_event *event, struct scheduler *scheduler,
		   const struct hardware *hardware, struct governor_lease *lease)
{
	*s = (struct steering){ .scheduler = scheduler, .hardware = hardware, .lease = lease };
	timer_init(&s->timer, event, on_timer, s);
}

void steering_done(struct steering *s)
{
	timer_done(&s->timer);
}
