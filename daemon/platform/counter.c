// SPDX-License-Identifier: GPL-2.0-only
#include "platform/counter.h"

#include <errno.h>
#include <linux/perf_event.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "platform/sysfs.h"

#define PMUS "bus/event_source/devices"

const char *speed_source_name(enum speed_source source)
{
	static const char *const names[] = { "aperf", "cycles", "cpufreq", "request" };

	return names[source];
}

static bool find_aperf(const char *sysfs, struct perf_event_attr *ret)
{
	struct path msr = path_of("%s/" PMUS "/msr", sysfs);
	double type = sysfs_number(msr.text, "type");
	char event[32];

	if (!(type >= 0 && type <= UINT32_MAX) ||
	    sysfs_read(msr.text, "events/aperf", event, sizeof(event)) < 0 ||
	    strncmp(event, "event=", strlen("event=")) != 0)
		return false;
	ret->type = type;
	ret->config = strtoull(event + strlen("event="), NULL, 0);
	return true;
}

static bool has_cycles(const char *sysfs)
{
	LISTING pmus = listing_open(sysfs, PMUS);
	const char *name;

	while ((name = listing_next(&pmus, "*"))) {
		struct path events = path_of("%s/" PMUS "/%s/events", sysfs, name);

		if (sysfs_exists(events.text, "cpu-cycles") || sysfs_exists(events.text, "cpu_cycles"))
			return true;
	}
	return false;
}

enum speed_source speed_source_uncounted(const struct domain *domain)
{
	return domain->reports ? SPEED_FROM_CPUFREQ : SPEED_FROM_REQUEST;
}

enum speed_source speed_source_offered(const char *sysfs, const struct domain *domain)
{
	struct perf_event_attr attributes;

	if (!domain->policy[0])
		return SPEED_FROM_REQUEST;
	if (find_aperf(sysfs, &attributes))
		return SPEED_FROM_APERF;
	return has_cycles(sysfs) ? SPEED_FROM_CYCLES : speed_source_uncounted(domain);
}

int counter_open(const char *sysfs, unsigned cpu)
{
	/* Pinned, so that a profiler cannot make it take turns. */
	struct perf_event_attr attributes = {
		.size = sizeof(attributes),
		.type = PERF_TYPE_HARDWARE,
		.config = PERF_COUNT_HW_CPU_CYCLES,
		.pinned = true,
	};
	int fd;

	find_aperf(sysfs, &attributes);
	fd = (int)syscall(SYS_perf_event_open, &attributes, -1, cpu, -1, PERF_FLAG_FD_CLOEXEC);
	return fd < 0 ? -errno : fd;
}

uint64_t counter_read(int fd)
{
	uint64_t cycles;

	return read(fd, &cycles, sizeof(cycles)) == sizeof(cycles) ? cycles : 0;
}

/* A CPU's number, with its counter attached. */
struct parcel {
	unsigned cpu;
	struct iovec vector;
	struct msghdr message;
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
};

static void parcel_init(struct parcel *p, unsigned cpu)
{
	*p = (struct parcel){
		.cpu = cpu,
		.vector = { &p->cpu, sizeof(p->cpu) },
		.message = { .msg_iov = &p->vector,
			     .msg_iovlen = 1,
			     .msg_control = p->control,
			     .msg_controllen = sizeof(p->control) },
	};
}

static int send_one(int socket_fd, unsigned cpu, int fd)
{
	struct cmsghdr *header;
	struct parcel p;

	parcel_init(&p, cpu);
	header = CMSG_FIRSTHDR(&p.message);
	*header = (struct cmsghdr){ .cmsg_len = CMSG_LEN(sizeof(fd)),
				    .cmsg_level = SOL_SOCKET,
				    .cmsg_type = SCM_RIGHTS };
	memcpy(CMSG_DATA(header), &fd, sizeof(fd));
	return sendmsg(socket_fd, &p.message, MSG_NOSIGNAL) < 0 ? -errno : 0;
}

int counter_send_all(const char *sysfs, int socket_fd)
{
	cpu_set_t online;
	int r = sysfs_cpus(sysfs, SYSFS_CPU "/online", &online);

	for (unsigned cpu = 0; r >= 0 && cpu < GRACE_CPUS_MAX; cpu++) {
		int fd = CPU_ISSET(cpu, &online) ? counter_open(sysfs, cpu) : -ENODEV;

		if (fd < 0) {
			r = fd == -ENODEV ? 0 : fd;
			continue;
		}
		r = send_one(socket_fd, cpu, fd);
		close(fd);
	}
	return r;
}

int counter_receive(int socket_fd, unsigned *ret_cpu)
{
	struct cmsghdr *header;
	struct parcel p;
	ssize_t length;
	int fd;

	parcel_init(&p, 0);
	length = recvmsg(socket_fd, &p.message, MSG_CMSG_CLOEXEC);
	if (length <= 0)
		return length ? -errno : -ENODATA;
	header = CMSG_FIRSTHDR(&p.message);
	if (!header || header->cmsg_type != SCM_RIGHTS)
		return -EBADMSG;
	memcpy(&fd, CMSG_DATA(header), sizeof(fd));
	*ret_cpu = p.cpu;
	return fd;
}
