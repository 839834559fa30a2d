// SPDX-License-Identifier: GPL-2.0-only
#include "counters.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "log.h"
#include "paths.h"
#include "platform/cpus.h"

#define OPENER_TIMEOUT_S 2 /* less than the guardian waits for us */

/* Takes the descriptor. */
static int install(struct counters *c, struct scheduler *scheduler, unsigned cpu, int fd)
{
	int r = cpu < scheduler_cpu_count(scheduler) && !c->fds[cpu]
			? scheduler_set_counter(scheduler, cpu, fd)
			: -ERANGE;

	if (r < 0)
		close(fd);
	else
		c->fds[cpu] = fd;
	return r;
}

static int open_directly(struct counters *c, struct scheduler *scheduler)
{
	for (unsigned cpu = 0; cpu < scheduler_cpu_count(scheduler); cpu++) {
		int r = counter_open(SYSFS, cpu);

		if (r >= 0)
			r = install(c, scheduler, cpu, r);
		if (r < 0 && r != -ENODEV)
			return r;
	}
	return 0;
}

/* Debian's and Ubuntu's kernels open a perf event only for CAP_SYS_ADMIN, which our unit does not grant. */
static int ask_opener(struct counters *c, struct scheduler *scheduler)
{
	static const struct sockaddr_un address = { AF_UNIX, COUNTERS_SOCKET };
	static const struct timeval timeout = { OPENER_TIMEOUT_S };
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0), r = -EACCES;
	unsigned cpu;

	if (fd < 0)
		return -errno;
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout));
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout));
	if (!connect(fd, (const struct sockaddr *)&address, sizeof(address)))
		for (int counter; (counter = counter_receive(fd, &cpu)) >= 0;)
			r = install(c, scheduler, cpu, counter);
	close(fd);
	return r;
}

void counters_open(struct counters *c, struct scheduler *scheduler, const struct machine *machine)
{
	int r;

	counters_close(c, scheduler);
	c->source = speed_source_offered(SYSFS, machine->domains);
	if (c->source > SPEED_FROM_CYCLES)
		return;
	r = open_directly(c, scheduler);
	if (r == -EACCES || r == -EPERM)
		r = ask_opener(c, scheduler);
	if (r < 0 && !c->warned)
		log_warning("cannot count the CPUs' cycles (%s), so their speeds are only estimated%s",
			    strerror(-r), r == -EACCES ? ": run systemctl start graced-counters.socket" : "");
	c->warned = r < 0;
}

void counters_close(struct counters *c, struct scheduler *scheduler)
{
	for (unsigned cpu = 0; cpu < GRACE_CPUS_MAX; cpu++) {
		if (!c->fds[cpu])
			continue;
		scheduler_set_counter(scheduler, cpu, -1);
		close(c->fds[cpu]);
		c->fds[cpu] = 0;
	}
}

enum speed_source counters_source(const struct counters *c, const struct machine *machine)
{
	enum speed_source poorest = SPEED_FROM_APERF;

	for (unsigned i = 0; i < machine->domain_count; i++) {
		const struct domain *domain = &machine->domains[i];

		poorest =
			max_u64(poorest, c->fds[cpus_first(&domain->cpus)] ? c->source
									   : speed_source_uncounted(domain));
	}
	return poorest;
}
