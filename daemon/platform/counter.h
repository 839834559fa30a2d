/* SPDX-License-Identifier: GPL-2.0-only */
/* Where the speed that a CPU delivers is read from, and the perf events that count its cycles. */
#pragma once

#include "platform/domain.h"

/* The best first. */
enum speed_source {
	SPEED_FROM_APERF,
	SPEED_FROM_CYCLES,
	SPEED_FROM_CPUFREQ,
	SPEED_FROM_REQUEST,
};

const char *speed_source_name(enum speed_source source); /* aperf, cycles, cpufreq, request */

/* The best that sysfs offers. A CPU with no cpufreq has no speeds to compare a count with. */
enum speed_source speed_source_offered(const char *sysfs, const struct domain *domain);
enum speed_source speed_source_uncounted(const struct domain *domain);

/* Returns a descriptor. The event dies when the CPU goes offline. */
int counter_open(const char *sysfs, unsigned cpu);

/* 0 if it cannot be read. */
uint64_t counter_read(int fd);

/* Opens every online CPU's counter and sends it down a SOCK_SEQPACKET socket, for counter_receive(). */
int counter_send_all(const char *sysfs, int socket_fd);

/* Returns a descriptor, or -ENODATA after the last. */
int counter_receive(int socket_fd, unsigned *ret_cpu);
