// SPDX-License-Identifier: GPL-2.0-only
#include "discovery/rules.h"

#include <string.h>

#include "grace/pidfd.h"
#include "log.h"
#include "platform/names.h"

const struct rule *rules_find(const struct config *config, pid_t pid)
{
	struct names names;

	if (!config->rule_count)
		return NULL;
	names_read(&names, pid);
	for (unsigned i = 0; i < config->rule_count; i++)
		if (names_include(&names, config->rules[i].program))
			return &config->rules[i];
	return NULL;
}

int rules_watch(const struct adopter *a)
{
	const char *names[GRACE_RULES_MAX + INTERPRETERS_MAX];
	unsigned count = 0;

	for (; count < a->config->rule_count; count++)
		names[count] = a->config->rules[count].program;
	for (const char *const *name = interpreters; a->config->rule_count && *name; name++)
		names[count++] = *name;
	return scheduler_watch_programs(a->scheduler, names, count);
}

/* A wrapper may have become another program by now. A name that the kernel did not cut short still stands. */
static const struct rule *reported_rule(const struct config *config, unsigned index)
{
	return index < config->rule_count && strlen(config->rules[index].program) < COMM_MAX
		       ? &config->rules[index]
		       : NULL;
}

static void apply(struct adopter *a, pid_t pid, int pidfd, unsigned name_index)
{
	const struct rule *rule = reported_rule(a->config, name_index) ?: rules_find(a->config, pid);
	struct reservation *reservation;
	struct process process;
	struct problem problem;

	if (!rule || rule->forbids || adopt_is_released(a, pid))
		return;
	/* A child with a rule of its own leaves its parent's reservation. One of the same name is a part of
	 * it. */
	reservation = reservation_of_thread(a->admission->reservations, pidfd);
	if (reservation && reservation->origin != ORIGIN_DISCOVERY &&
	    (reservation->owner.pid == pid || !strcmp(reservation->name, rule->program)))
		return;
	if (process_identify(&process, pidfd) < 0 || process.setuid)
		return;
	if (adopt(a, &(struct adoption_request){ rule, &process, ORIGIN_RULE, "a rule names it" },
		  &reservation, &problem) < 0)
		log_info("\"%s\" (process %d) runs as best effort: %s", rule->program, pid, problem.text);
}

void rules_apply(struct adopter *a, pid_t pid, unsigned name_index)
{
	/* Opened before the name is read, so that a reused number cannot put another process in its place. */
	int fd = open_pidfd(pid, 0);

	if (fd < 0)
		return;
	apply(a, pid, fd, name_index);
	close(fd);
}

static void on_process(pid_t pid, void *a)
{
	rules_apply(a, pid, GRACE_RULES_MAX);
}

static void end_forbidden_plugins(struct adopter *a)
{
	const struct reservation_table *table = a->admission->reservations;

	for (unsigned i = table->count; i--;) {
		struct reservation *reservation = table->all[i];
		const struct rule *rule;

		if (reservation->origin != ORIGIN_CLIENT || !reservation_is_adopted(reservation))
			continue;
		rule = rules_find(a->config, reservation->owner.pid);
		if (rule && rule->forbids)
			admission_end(a->admission, reservation);
	}
}

void rules_apply_to_all(struct adopter *a)
{
	end_forbidden_plugins(a);
	if (a->config->rule_count)
		process_list(".", on_process, a);
}
