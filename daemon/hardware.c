// SPDX-License-Identifier: GPL-2.0-only
/* Follows the machine's CPUs and speeds, which others may change under us, and tells the BPF program. */
#include <errno.h>
#include <stdlib.h>

#include "manager.h"

/* sysfs announces none of these changes. With nothing reserved, only best effort's speed depends on them. */
#define POLL_NS (2 * NS_PER_S)
#define IDLE_POLL_NS (30 * NS_PER_S)
#define HOTPLUG_POLL_NS (100 * NS_PER_MS)
#define HOTPLUG_CHECKS 4

#define for_each_cpu(cpu, domain, m)                                  \
	for (unsigned cpu = 0; cpu < (m)->scheduler.cpu_count; cpu++) \
		if (CPU_ISSET(cpu, &(domain)->cpus))

static unsigned worth_q10(const struct machine *machine, const struct domain *domain)
{
	uint64_t worth =
		((uint64_t)domain->capacity * machine->reference_khz + domain->max_khz / 2) / domain->max_khz;

	return worth ? worth : 1;
}

static void publish_cpu(struct manager *m, unsigned cpu, const struct domain *domain)
{
	struct cpu_plan *plan = &m->scheduler.cpu_plans[cpu];
	struct power_table real = power_efficient(&domain->speeds);
	const struct power_table *speeds = m->speeds_of[cpu];
	unsigned next = cpu;

	plan->fair_cap_khz = speeds->khz[0];
	for (unsigned i = 0; i < speeds->count; i++) {
		plan->ladder.khz[i] = speeds->khz[i];
		plan->real_khz[i] = real.khz[i];
		plan->mw[i] = real.busy_mw[i] > real.idle_mw[i] ? real.busy_mw[i] - real.idle_mw[i] : 0;
		if (plan->mw[i] <= m->endurance.fair_mw)
			plan->fair_cap_khz = speeds->khz[i];
	}
	plan->ladder.count = speeds->count;
	plan->max_khz = domain->max_khz;
	plan->worth_q10 = worth_q10(&m->machine, domain);
	plan->switch_ns = domain->switch_ns;
	plan->controlled = domain->controlled;
	do
		next = (next + 1) % m->scheduler.cpu_count;
	while (next != cpu && !(m->speeds_of[next] && m->machine.cache_of[next] == m->machine.cache_of[cpu]));
	plan->next_in_cache = next;
}

void hardware_publish(struct manager *m)
{
	for (unsigned i = 0; i < m->machine.domain_count; i++)
		for_each_cpu(cpu, &m->machine.domains[i], m)
			publish_cpu(m, cpu, &m->machine.domains[i]);
}

static void take_in(struct manager *m, struct machine *machine, struct power_table *efficient)
{
	machine_free(&m->machine);
	free(m->efficient);
	m->machine = *machine;
	m->efficient = efficient;
	for (unsigned cpu = 0; cpu < m->scheduler.cpu_count; cpu++)
		m->speeds_of[cpu] = NULL;
	for (unsigned i = 0; i < machine->domain_count; i++) {
		efficient[i] = power_efficient(&machine->domains[i].speeds);
		for (unsigned speed = 0; speed < efficient[i].count; speed++)
			efficient[i].khz[speed] =
				max_u64((uint64_t)efficient[i].khz[speed] *
						worth_q10(machine, &machine->domains[i]) / Q10,
					1);
		for_each_cpu(cpu, &machine->domains[i], m)
			m->speeds_of[cpu] = &efficient[i];
	}
	hardware_publish(m);

	for (unsigned cpu = 0; cpu < m->scheduler.cpu_count; cpu++) {
		/* While we are attached, the BPF program hears of hotplug first. */
		if (!m->scheduler.link)
			m->scheduler.cpu_states[cpu].offline = !m->speeds_of[cpu];
		m->scheduler.cpu_states[cpu].real_khz = 0; /* makes it look at its speed afresh */
	}
	for_each_task(task, m) {
		task_read_affinity(task);
		task->time_s = 0;
	}
	adapt(m);
}

/* Returns 1 if the machine has changed. */
int hardware_read(struct manager *m, struct problem *problem)
{
	struct power_table *efficient;
	struct machine machine;
	int r = machine_read(&machine, SYSFS, m->config.power_table, problem);

	if (r < 0)
		return r;
	if (m->efficient && machine_equal(&machine, &m->machine)) {
		machine_free(&machine);
		return 0;
	}
	efficient = calloc(machine.domain_count, sizeof(*efficient));
	if (!efficient) {
		machine_free(&machine);
		return problem_set(problem, -ENOMEM, "out of memory");
	}
	take_in(m, &machine, efficient);
	return 1;
}

const char *hardware_speed_problem(const struct manager *m)
{
	for (unsigned i = 0; i < m->machine.domain_count; i++)
		if (!m->machine.domains[i].controlled)
			return m->machine.domains[i].why_uncontrolled;
	return NULL;
}

static void check(struct manager *m, bool by_timer);

static int on_poll(sd_event_source *source UNUSED, uint64_t usec UNUSED, void *userdata)
{
	struct manager *m = userdata;

	if (m->hotplug_checks) {
		m->hotplug_checks--;
		if (m->scheduler.link)
			attach_take_governor(m);
	}
	check(m, true);
	return 0;
}

/* We hear of a CPU before sysfs shows all of the change. */
void hardware_check_after_hotplug(struct manager *m)
{
	if (m->hotplug_checks < HOTPLUG_CHECKS)
		manager_after(m, &m->machine_timer, HOTPLUG_POLL_NS / 4, on_poll, m);
	m->hotplug_checks = HOTPLUG_CHECKS;
}

static void tell_of_speed_control(struct manager *m)
{
	const char *problem = hardware_speed_problem(m);

	if (!m->scheduler.link || m->told_uncontrolled == (problem != NULL))
		return;
	m->told_uncontrolled = problem;
	if (problem)
		log_warning("speed control is off: %s", problem);
	else
		log_info("speed control is on");
}

/*
 * In mid-hotplug sysfs shows half of a change, which is not worth telling. The timer may catch one that we
 * have not heard of yet, so any change that it finds is read again first.
 */
static void check(struct manager *m, bool by_timer)
{
	struct problem problem;
	int r = hardware_read(m, &problem);
	uint64_t wait_ns = m->task_count ? POLL_NS : IDLE_POLL_NS;

	if (r < 0)
		log_debug("%s", problem.text);
	m->machine_read_ns = now_ns();
	if (m->hotplug_checks || (by_timer && r > 0))
		wait_ns = HOTPLUG_POLL_NS;
	else
		tell_of_speed_control(m);
	manager_after(m, &m->machine_timer, wait_ns, on_poll, m);
}

void hardware_check(struct manager *m)
{
	check(m, false);
}
