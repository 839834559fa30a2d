// SPDX-License-Identifier: GPL-2.0-only
#include "platform/kernel.h"

#include <errno.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "platform/sysfs.h"

int kernel_check_support(const char *sysfs, const char *procfs, struct problem *problem)
{
	if (!sysfs_exists(sysfs, "kernel/sched_ext"))
		return problem_set(
			problem, -EOPNOTSUPP,
			"this kernel has no sched_ext: boot Linux 6.12 or later built with CONFIG_SCHED_CLASS_EXT=y");
	if (!sysfs_exists(sysfs, "kernel/btf/vmlinux"))
		return problem_set(problem, -EOPNOTSUPP,
				   "this kernel has no BTF: boot one built with CONFIG_DEBUG_INFO_BTF=y");
	if (sysfs_is(procfs, "sys/net/core/bpf_jit_enable", "0"))
		return problem_set(problem, -EOPNOTSUPP,
				   "the BPF JIT is off: run sysctl net.core.bpf_jit_enable=1");
	return 0;
}

/* With no /proc to ask, assume them all and let the kernel judge. */
static unsigned long long effective_capabilities(const char *procfs)
{
	static const char label[] = "CapEff:";
	struct path path = path_of("%s/self/status", procfs);
	FILE *file = fopen(path.text, "re");
	unsigned long long capabilities = ~0ULL;
	char line[256];

	if (!file)
		return capabilities;
	while (fgets(line, sizeof(line), file))
		if (!strncmp(line, label, strlen(label)))
			capabilities = strtoull(line + strlen(label), NULL, 16);
	fclose(file);
	return capabilities;
}

int kernel_check_privilege(const char *procfs, struct problem *problem)
{
	unsigned long long held = effective_capabilities(procfs),
			   needed = 1ULL << CAP_BPF | 1ULL << CAP_PERFMON;

	if (held & 1ULL << CAP_SYS_ADMIN || (held & needed) == needed)
		return 0;
	return problem_set(
		problem, -EPERM,
		"loading a scheduler takes CAP_BPF and CAP_PERFMON: run graced as root, or systemctl start graced");
}

int kernel_scheduler_name(const char *sysfs, char *buffer, size_t size)
{
	if (!sysfs_is(sysfs, "kernel/sched_ext/state", "enabling enabled disabling"))
		return -ENOENT;
	if (sysfs_read(sysfs, "kernel/sched_ext/root/ops", buffer, size) < 0)
		snprintf(buffer, size, "unnamed");
	return 0;
}

int kernel_check_vacant(const char *sysfs, struct problem *problem)
{
	char name[128];

	if (kernel_scheduler_name(sysfs, name, sizeof(name)) < 0)
		return 0;
	if (!strcmp(name, KERNEL_OUR_SCHEDULER))
		return problem_set(
			problem, -EBUSY,
			"the scheduler %s is already attached: stop the other graced, with systemctl stop graced",
			name);
	return problem_set(
		problem, -EBUSY,
		"another sched_ext scheduler, %s, is attached: stop it first, with systemctl stop scx scx_loader if a service runs it",
		name);
}
