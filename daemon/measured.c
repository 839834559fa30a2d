// SPDX-License-Identifier: GPL-2.0-only
#include "measured.h"

#include "grace/clock.h"
#include "platform/cpus.h"

#define for_each_domain(domain, machine)                 \
	for (struct domain *domain = (machine)->domains; \
	     domain < (machine)->domains + (machine)->domain_count; domain++)

/* Adds what its CPUs have done at their top speed since the last call. */
static void collect(struct measured *m, const struct domain *domain, const struct scheduler *scheduler,
		    uint32_t kind_khz, uint64_t *ns, uint64_t *cycles)
{
	for (unsigned cpu = 0; cpu < scheduler_cpu_count(scheduler); cpu++) {
		struct scheduler_cpu_stats stats;

		if (!CPU_ISSET(cpu, &domain->cpus))
			continue;
		stats = scheduler_cpu_stats(scheduler, cpu);
		/* One that its owner has capped says nothing of what the others can do. */
		if (!is_faster_kind(kind_khz, power_top_khz(&domain->speeds))) {
			*ns += stats.top_ns - m->cpus[cpu].top_ns;
			*cycles += stats.top_cycles - m->cpus[cpu].top_cycles;
		}
		m->cpus[cpu].top_ns = stats.top_ns;
		m->cpus[cpu].top_cycles = stats.top_cycles;
	}
}

static void lower_top(struct power_table *speeds, uint32_t khz)
{
	while (speeds->count > 1 && power_top_khz(speeds) > khz + khz / 64)
		speeds->count--;
	/* Without control there is only the one speed, and it is whatever the CPU delivers. */
	if (speeds->count == 1)
		speeds->khz[0] = min_u64(speeds->khz[0], khz);
}

/* Heat, a power limit or the number of busy cores may keep a kind of core below its top speed. */
static void apply_sustained(struct measured *m, struct machine *machine, const struct scheduler *scheduler,
			    unsigned kind)
{
	struct sustained *sustained = &m->cpus[cpus_first(&machine->domains[kind].cpus)].sustained;
	uint64_t ns = 0, cycles = 0;
	uint32_t kind_khz = 0;

	for_each_domain(domain, machine)
		if (domain->kind.domain == kind)
			kind_khz = max_u64(kind_khz, power_top_khz(&domain->speeds));
	for_each_domain(domain, machine)
		if (domain->kind.domain == kind)
			collect(m, domain, scheduler, kind_khz, &ns, &cycles);
	sustained_update(sustained, ns, cycles, kind_khz, now_ns());
	for_each_domain(domain, machine)
		if (domain->kind.domain == kind && sustained->khz)
			lower_top(&domain->speeds, sustained->khz);
}

void measured_apply(struct measured *m, struct machine *machine, const struct scheduler *scheduler)
{
	for (unsigned i = 0; i < machine->domain_count; i++)
		if (machine->domains[i].kind.domain == i)
			apply_sustained(m, machine, scheduler, i);
}
