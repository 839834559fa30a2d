// SPDX-License-Identifier: GPL-2.0-only
/*
 * Prints the lab's meter since boot, as names and figures. It works on every machine, and needs no privilege.
 *
 *   meter [cpu=N]    mj is the whole machine's modelled energy above idle, and the sum of the next four.
 *                    busy_ns, cycles and work_ns are of that CPU, or else of all
 */
#include <unistd.h>

#include "../lab/qemu/abi.h"
#include "work.h"

static double mj(enum lab_counter part)
{
	return lab_meter_read(part, 0, 0) / 1e6;
}

static unsigned long long of_cpus(enum lab_counter counter, int only)
{
	unsigned long long sum = 0;

	for (long cpu = sysconf(_SC_NPROCESSORS_CONF) - 1; cpu >= 0; cpu--)
		if (only < 0 || cpu == only)
			sum += lab_meter_read(counter, cpu, 0);
	return sum;
}

int main(int argc __attribute__((unused)), char **argv)
{
	double cores = mj(LAB_CORES_NJ), package = mj(LAB_PACKAGE_NJ);
	double wakes = mj(LAB_WAKES_NJ), switches = mj(LAB_SWITCHES_NJ);
	int cpu = number(argv, "cpu", -1);

	printf("mj %.3f cores_mj %.3f package_mj %.3f wakes_mj %.3f switches_mj %.3f ",
	       cores + package + wakes + switches, cores, package, wakes, switches);
	printf("wakes %llu switches %llu busy_ns %llu cycles %llu work_ns %llu\n",
	       lab_meter_read(LAB_WAKES, 0, 0), lab_meter_read(LAB_SWITCHES, 0, 0), of_cpus(LAB_BUSY_NS, cpu),
	       of_cpus(LAB_CYCLES, cpu), of_cpus(LAB_WORK_NS, cpu));
	return 0;
}
