// SPDX-License-Identifier: GPL-2.0-only
#include "platform/yardstick.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "grace/clock.h"
#include "platform/counter.h"
#include "platform/cpus.h"
#include "platform/sysfs.h"

#define BYTES 1024 /* well within any first-level cache */
#define PASSES 16
#define RUNS 8

/* Loads, look-ups, arithmetic and stores that do not wait for each other, as in a decoder's inner loop. */
static void work(void)
{
	static volatile uint8_t pixels[BYTES], table[256];

	for (unsigned pass = 0; pass < PASSES; pass++)
		for (unsigned i = 0; i + 2 < BYTES; i++)
			pixels[i] = table[(pixels[i + 1] * 3 + pixels[i + 2] + pass) & 0xff] + i;
}

int yardstick_move_to(unsigned cpu)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(cpu, &cpus);
	return sched_setaffinity(0, sizeof(cpus), &cpus) < 0 ? -errno : 0;
}

static uint64_t read_clock(int counter_fd)
{
	return counter_fd < 0 ? now_ns() : counter_read(counter_fd);
}

double yardstick_cycles(int counter_fd)
{
	uint64_t least = UINT64_MAX;

	for (int run = 0; run < RUNS; run++) {
		uint64_t before = read_clock(counter_fd);

		work();
		least = min_u64(least, read_clock(counter_fd) - before);
	}
	return least ? (double)least : NAN;
}

double yardstick_ns(void)
{
	return yardstick_cycles(-1);
}

/* Intel's levels count work, on one scale for all cores. AMD's only rank them. */
double yardstick_rated_work(const char *sysfs, const struct domain *domain)
{
	struct path cppc = path_of("%s/" SYSFS_CPU "/cpu%d/acpi_cppc", sysfs, cpus_first(&domain->cpus));

	if (strncmp(domain->driver, "intel_", strlen("intel_")) != 0)
		return NAN;
	return sysfs_number(cppc.text, "nominal_perf") / sysfs_number(cppc.text, "nominal_freq");
}
