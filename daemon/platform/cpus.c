// SPDX-License-Identifier: GPL-2.0-only
#include "platform/cpus.h"

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "grace/limits.h"

static_assert(GRACE_CPUS_MAX <= CPU_SETSIZE, "a cpu_set_t holds every CPU");

static int take_cpu(const char **cursor)
{
	unsigned long cpu;
	char *end;

	if (**cursor < '0' || **cursor > '9')
		return -EINVAL;
	cpu = strtoul(*cursor, &end, 10);
	*cursor = end;
	return cpu < GRACE_CPUS_MAX ? (int)cpu : -ERANGE;
}

int cpus_parse(const char *text, cpu_set_t *ret)
{
	CPU_ZERO(ret);
	while (*(text += strspn(text, ", \t"))) {
		int first = take_cpu(&text), last = first;

		if (first >= 0 && *text == '-') {
			text++;
			last = take_cpu(&text);
		}
		if (last < 0)
			return last;
		if (last < first)
			return -EINVAL;
		while (first <= last)
			CPU_SET(first++, ret);
	}
	return CPU_COUNT(ret) ? 0 : -EINVAL;
}

char *cpus_format(char *buffer, size_t size, const cpu_set_t *cpus)
{
	size_t used = 0;

	buffer[0] = '\0';
	for (int cpu = 0; cpu < GRACE_CPUS_MAX && used < size; cpu++) {
		int first = cpu;

		if (!CPU_ISSET(cpu, cpus))
			continue;
		while (CPU_ISSET(cpu + 1, cpus))
			cpu++;
		used += snprintf(buffer + used, size - used, "%s%d", used ? "," : "", first);
		if (cpu > first && used < size)
			used += snprintf(buffer + used, size - used, "-%d", cpu);
	}
	return buffer;
}

int cpus_first(const cpu_set_t *cpus)
{
	for (int cpu = 0; cpu < GRACE_CPUS_MAX; cpu++)
		if (CPU_ISSET(cpu, cpus))
			return cpu;
	return -ENOENT;
}
