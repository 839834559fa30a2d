/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The two registers that only the lab's CPUs have. QEMU, simcpu and the meter program share this file. */
#pragma once

/* Sets the clock of a range of CPUs on the simcpu chip: kHz in EAX, and first | count << 16 in EDX. */
#define LAB_SPEED_MSR 0x4c414200

/*
 * The meter is a CPUID leaf, so that any program can read it with no driver. ECX names a counter, and EDX:EAX
 * gets its value since boot. A row is one of the speeds in the CPU's power table.
 */
#define LAB_METER_LEAF 0x4c414200
#define LAB_METER_QUERY(counter, cpu, row) ((counter) | (cpu) << 8 | (row) << 16)

enum lab_counter {
	/* Of the whole machine: the four parts of its energy above idle. */
	LAB_CORES_NJ,
	LAB_PACKAGE_NJ,
	LAB_WAKES_NJ,
	LAB_SWITCHES_NJ,
	LAB_WAKES,
	LAB_SWITCHES,
	/* Of one CPU. Work is the time that it would have taken a fast core, alone at the top speed. */
	LAB_BUSY_NS,
	LAB_CYCLES,
	LAB_WORK_NS,
	/* Of one CPU at one row. */
	LAB_ROW_BUSY_NS,
	LAB_ROW_NS,
	LAB_ROW_ENTRIES,
};

#if defined(__x86_64__) && !defined(QEMU_OSDEP_H)
static inline unsigned long long lab_meter_read(enum lab_counter counter, unsigned int cpu, unsigned int row)
{
	unsigned int low = LAB_METER_LEAF, query = LAB_METER_QUERY(counter, cpu, row), high;

	__asm__ volatile("cpuid" : "+a"(low), "+c"(query), "=d"(high) : : "ebx");
	return (unsigned long long)high << 32 | low;
}
#endif
