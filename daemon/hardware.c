// SPDX-License-Identifier: GPL-2.0-only
#include "hardware.h"

#include <assert.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "grace/clock.h"
#include "log.h"
#include "paths.h"
#include "platform/cpus.h"
#include "platform/power_model.h"

/* sysfs announces none of these changes. With nothing reserved, only best effort's speed depends on them. */
#define POLL_NS (2 * NS_PER_S)
#define IDLE_POLL_NS (30 * NS_PER_S)
#define HOTPLUG_POLL_NS (100 * NS_PER_MS)
#define HOTPLUG_CHECKS 4

/* The work of one of the domain's cycles, in cycles of the strongest CPU. */
static unsigned cycle_capacity_q10(const struct machine *machine, const struct domain *domain)
{
	uint64_t capacity = (uint64_t)domain->capacity * machine->reference_khz;

	return max_u64((capacity + domain->max_khz / 2) / domain->max_khz, 1);
}

static struct power_table in_strongest_cycles(const struct machine *machine, const struct domain *domain,
					      struct power_table speeds)
{
	for (unsigned i = 0; i < speeds.count; i++)
		speeds.khz[i] =
			max_u64((uint64_t)speeds.khz[i] * cycle_capacity_q10(machine, domain) / Q10, 1);
	return speeds;
}

static unsigned sibling_of(const struct hardware *h, unsigned cpu)
{
	for (unsigned other = h->cpus[cpu].core; other < h->cpu_count; other++)
		if (other != cpu && h->cpus[other].core == h->cpus[cpu].core)
			return other;
	return cpu;
}

uint32_t hardware_best_effort_cap_khz(const struct hardware *h, const struct domain *domain)
{
	struct power_table speeds;
	uint32_t khz;

	if (isinf(h->best_effort_mw))
		return 0;
	speeds = power_steady(&domain->speeds);
	khz = speeds.khz[0];
	for (unsigned i = 0; i < speeds.count; i++)
		if (speeds.busy_mw[i] - speeds.idle_mw[i] <= h->best_effort_mw)
			khz = speeds.khz[i];
	return khz;
}

static void publish_cpu(struct hardware *h, unsigned cpu, struct power_table real)
{
	const struct domain *domain = h->domain_of[cpu];
	struct power_table speeds = in_strongest_cycles(&h->machine, domain, real);
	uint32_t cap_khz = hardware_best_effort_cap_khz(h, domain) ?: UINT32_MAX;
	struct scheduler_cpu description = {
		.speed_count = speeds.count,
		.top_khz = power_top_khz(&domain->speeds),
		.request_khz = domain->request_khz,
		.cycle_capacity_q10 = cycle_capacity_q10(&h->machine, domain),
		.best_effort_max_khz = speeds.khz[0],
		.switch_ns = domain->switch_ns,
		.latency_ns = domain->latency_ns,
		.backend = domain->backend,
		.reports = domain->reports,
		.cache = h->machine.cache_of[cpu],
		.sibling = sibling_of(h, cpu),
	};

	for (unsigned i = 0; i < speeds.count; i++) {
		description.speeds[i].khz = speeds.khz[i];
		description.speeds[i].real_khz = real.khz[i];
		description.speeds[i].mw = fmax(real.busy_mw[i] - real.idle_mw[i], 0);
		if (real.khz[i] <= cap_khz)
			description.best_effort_max_khz = speeds.khz[i];
	}
	scheduler_set_cpu(h->scheduler, cpu, &description);
}

void hardware_pin(struct hardware *h, unsigned cpu, uint32_t khz)
{
	publish_cpu(h, cpu,
		    khz ? (struct power_table){ .count = 1, .khz = { khz } }
			: power_steady(&h->domain_of[cpu]->speeds));
}

static void publish(struct hardware *h)
{
	uint32_t slowest_top_khz = UINT32_MAX, fastest_top_khz = 0;

	for (unsigned cpu = 0; cpu < h->cpu_count; cpu++) {
		const struct power_table *speeds = h->cpus[cpu].speeds;

		if (!speeds)
			continue;
		hardware_pin(h, cpu, 0);
		slowest_top_khz = min_u64(slowest_top_khz, power_top_khz(speeds));
		fastest_top_khz = max_u64(fastest_top_khz, power_top_khz(speeds));
	}
	/* Where capacities are only guessed from speeds, a slow CPU may not do what it seems to. */
	scheduler_set_kinds(h->scheduler, slowest_top_khz, fastest_top_khz, h->machine.has_capacities);
	h->callbacks.published(h->callbacks.userdata);
}

void hardware_limit_best_effort(struct hardware *h, double mw)
{
	h->best_effort_mw = mw;
	publish(h);
}

/* SMT siblings share a clock, even where each has a policy of its own. */
static struct cpu_capacity capacity_of_cpu(const struct machine *machine, unsigned cpu,
					   const struct domain *domain, const struct power_table *speeds)
{
	unsigned core = machine->core_of[cpu];

	return (struct cpu_capacity){ speeds, core, min_u64(cpus_first(&domain->cpus), core) };
}

/* Takes the machine over, unless it fails. */
static int replace_machine(struct hardware *h, const struct machine *machine)
{
	struct power_table *efficient = calloc(machine->domain_count, sizeof(*efficient));

	if (!efficient)
		return -ENOMEM;
	machine_free(&h->machine);
	free(h->efficient);
	h->machine = *machine;
	h->efficient = efficient;

	for (unsigned cpu = 0; cpu < h->cpu_count; cpu++) {
		h->domain_of[cpu] = NULL;
		h->cpus[cpu] = (struct cpu_capacity){ .core = cpu, .clock = cpu };
	}
	for (unsigned i = 0; i < machine->domain_count; i++) {
		const struct domain *domain = &machine->domains[i];

		efficient[i] = in_strongest_cycles(machine, domain, power_efficient(&domain->speeds));
		for (unsigned cpu = 0; cpu < h->cpu_count; cpu++)
			if (CPU_ISSET(cpu, &domain->cpus)) {
				h->domain_of[cpu] = domain;
				h->cpus[cpu] = capacity_of_cpu(machine, cpu, domain, &efficient[i]);
			}
	}
	return 0;
}

/* A table that goes bad while we run must not blind us to the rest, so the last good one stays. */
static int read_power_table(struct hardware *h, struct problem *problem)
{
	struct power_file fresh = { 0 };
	int r = *h->config->power_table ? power_file_read(&fresh, h->config->power_table, problem) : 0;

	if (r < 0)
		return h->power_table.count ? 0 : r;
	power_file_free(&h->power_table);
	h->power_table = fresh;
	return 0;
}

int hardware_read(struct hardware *h, struct problem *problem)
{
	const struct cpufreq_reader reader = { h->config->governor == GOVERNOR_KEEP, h->callbacks.own_limits,
					       h->callbacks.userdata, h->measured.work_q10 };
	struct machine machine;
	int r = read_power_table(h, problem);

	if (r >= 0)
		r = machine_read_as(&machine, &reader, SYSFS, &h->power_table, problem);
	if (r < 0)
		return r;
	power_model_use_learned(machine.domains, machine.domain_count, LEARNED_POWER_TABLE);
	measured_apply(&h->measured, &machine, h->scheduler);
	if (h->efficient && machine_equal(&machine, &h->machine)) {
		machine_free(&machine);
		return 0;
	}
	r = replace_machine(h, &machine);
	if (r < 0) {
		machine_free(&machine);
		return problem_set(problem, r, "out of memory");
	}
	publish(h);
	h->callbacks.changed(h->callbacks.userdata);
	return 1;
}

const char *hardware_speed_problem(const struct hardware *h)
{
	for (unsigned i = 0; i < h->machine.domain_count; i++)
		if (h->machine.domains[i].backend == BACKEND_NONE)
			return h->machine.domains[i].why_uncontrolled;
	return h->ignored.text[0] ? h->ignored.text : NULL;
}

static void log_speed_control(struct hardware *h)
{
	const char *problem = hardware_speed_problem(h);

	if (!scheduler_is_attached(h->scheduler) || h->logged_uncontrolled == (problem != NULL))
		return;
	h->logged_uncontrolled = problem;
	if (problem)
		log_warning("speed control is off: %s", problem);
	else
		log_info("speed control is on");
}

/*
 * In mid-hotplug sysfs shows half of a change, which is not worth logging. The timer may catch a hotplug that
 * we have not heard of yet, so any change that it finds is read again first.
 */
static void check(struct hardware *h, bool by_timer)
{
	struct problem problem;
	int r = hardware_read(h, &problem);

	if (r < 0)
		log_debug("%s", problem.text);
	h->checked_ns = now_ns();
	h->callbacks.checked(h->callbacks.userdata);
	if (h->hotplug_checks || (by_timer && r > 0)) {
		timer_start(&h->timer, HOTPLUG_POLL_NS);
		return;
	}
	log_speed_control(h);
	timer_start(&h->timer, h->has_reservations ? POLL_NS : IDLE_POLL_NS);
}

static void on_poll(void *userdata)
{
	struct hardware *h = userdata;

	if (h->hotplug_checks) {
		h->callbacks.hotplug_settling(h->callbacks.userdata);
		if (!--h->hotplug_checks && scheduler_is_attached(h->scheduler))
			counters_open(&h->counters, h->scheduler, &h->machine);
	}
	check(h, true);
}

void hardware_check(struct hardware *h)
{
	check(h, false);
}

void hardware_check_after_attach(struct hardware *h)
{
	h->logged_uncontrolled = hardware_speed_problem(h);
	hardware_check(h);
}

/* We hear of a CPU before sysfs shows all of the change. */
void hardware_check_after_hotplug(struct hardware *h)
{
	if (h->hotplug_checks < HOTPLUG_CHECKS)
		timer_start(&h->timer, HOTPLUG_POLL_NS / 4);
	h->hotplug_checks = HOTPLUG_CHECKS;
}

void hardware_set_has_reservations(struct hardware *h, bool has_reservations)
{
	bool first = has_reservations && !h->has_reservations;

	h->has_reservations = has_reservations;
	if (first)
		hardware_check(h);
}

void hardware_init(struct hardware *h, sd_event *event, const struct config *config,
		   struct scheduler *scheduler, const struct hardware_callbacks *callbacks)
{
	assert(callbacks->changed);
	assert(callbacks->hotplug_settling);
	assert(callbacks->checked);
	assert(callbacks->published);

	*h = (struct hardware){
		.config = config,
		.scheduler = scheduler,
		.callbacks = *callbacks,
		.cpu_count = scheduler_cpu_count(scheduler),
		.best_effort_mw = INFINITY,
	};
	timer_init(&h->timer, event, on_poll, h);
}

void hardware_done(struct hardware *h)
{
	timer_done(&h->timer);
	power_file_free(&h->power_table);
	machine_free(&h->machine);
	free(h->efficient);
}
