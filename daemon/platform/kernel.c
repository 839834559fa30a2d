// SPDX-License-Identifier: GPL-2.0-only
#include "platform/kernel.h"

#include <errno.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "macro.h"
#include "platform/sysfs.h"

int kernel_check_support(const char *sysfs, const char *procfs, struct problem *problem)
{
	char isolated[SYSFS_VALUE_MAX];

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
	/* This lists only the CPUs that are out of the scheduler's domains, which is what sched_ext refuses.
	 */
	if (sysfs_read(sysfs, SYSFS_CPU "/isolated", isolated, sizeof(isolated)) >= 0 && isolated[0])
		return problem_set(
			problem, -EOPNOTSUPP,
			"the kernel allows no sched_ext scheduler while isolcpus= isolates CPUs (%.64s): take it off the kernel's command line and reboot, and keep CPUs free with systemd's AllowedCPUs= instead",
			isolated);
	return 0;
}

static bool has_word(const char *folder, const char *name, const char *word)
{
	char text[SYSFS_VALUE_MAX], *rest = text;
	const char *each;

	sysfs_read(folder, name, text, sizeof(text));
	while ((each = strsep(&rest, " \t")) && strcmp(each, "--") != 0)
		if (!strcmp(each, word))
			return true;
	return false;
}

static bool is_locked_down(const char *sysfs, const char *procfs UNUSED)
{
	return has_word(sysfs, "kernel/security/lockdown", "[confidentiality]");
}

/* The mount's options would not tell, since groups and capabilities make exceptions. */
static bool hides_processes(const char *sysfs UNUSED, const char *procfs)
{
	char name[32];

	return sysfs_read(procfs, "self/comm", name, sizeof(name)) >= 0 &&
	       sysfs_read(procfs, "1/comm", name, sizeof(name)) < 0;
}

/* Timers then ring in a real-time thread, for which schedutil goes to this floor. */
static bool timers_raise_speed(const char *sysfs, const char *procfs)
{
	return (has_word(procfs, "cmdline", "threadirqs") || sysfs_is(sysfs, "kernel/realtime", "1")) &&
	       sysfs_number(procfs, "sys/kernel/sched_util_clamp_min_rt_default") > 0;
}

static const struct warning {
	bool (*applies)(const char *sysfs, const char *procfs);
	const char *text;
} warnings[] = {
	{ is_locked_down,
	  "under lockdown=confidentiality graced sees no frames and can only guess who holds a lock, and only the kernel logs why it ejects a scheduler: boot with lockdown=integrity if that matters" },
	{ hides_processes,
	  "/proc is mounted with hidepid, so this process cannot see other users' programs: run it as root with CAP_SYS_PTRACE or in the mount's gid= group, or use graced.service, which has a /proc of its own" },
	{ timers_raise_speed,
	  "interrupts run in real-time threads (threadirqs or PREEMPT_RT), and schedutil raises the speed for each, which wastes energy: run sysctl kernel.sched_util_clamp_min_rt_default=0" },
};

const char *kernel_next_warning(const char *sysfs, const char *procfs, unsigned *next)
{
	while (*next < sizeof(warnings) / sizeof(*warnings)) {
		const struct warning *warning = &warnings[(*next)++];

		if (warning->applies(sysfs, procfs))
			return warning->text;
	}
	return NULL;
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
