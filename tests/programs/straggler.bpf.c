// SPDX-License-Identifier: GPL-2.0-only
/*
 * The last CPU to leave stop_machine() wakes the thread that asked for it. This makes that the CPU which is
 * going offline, and counts what it does after its last flush of irq_work. Tracepoints are silent by then.
 */
#include <linux/bpf.h>
#include <stdbool.h>

#include <bpf/bpf_helpers.h>

#define DELAY_NS 1000000
#define SPINS_MAX (1 << 23) /* the most that bpf_loop() takes */
#define NO_CPU 0xffffffffU

char LICENSE[] SEC("license") = "GPL";

static __u32 dying_cpu = NO_CPU;
__u32 wakes;    /* by the dying CPU */
__u32 stranded; /* how often it left irq_work behind */

struct llist_head {
	void *first;
};
extern const struct llist_head raised_list __ksym;

static bool is_dying(void)
{
	return bpf_get_smp_processor_id() == dying_cpu;
}

static long has_come(__u32 spins __attribute__((unused)), const __u64 *time_ns)
{
	return bpf_ktime_get_ns() >= *time_ns;
}

SEC("kprobe/smpcfd_dying_cpu")
int on_last_flush(void)
{
	dying_cpu = bpf_get_smp_processor_id();
	return 0;
}

/* Runs on another CPU, before one comes online. */
SEC("kprobe/smpcfd_prepare_cpu")
int on_return(void)
{
	const struct llist_head *irq_works = bpf_per_cpu_ptr(&raised_list, dying_cpu);

	if (irq_works && irq_works->first)
		stranded++;
	dying_cpu = NO_CPU;
	return 0;
}

SEC("kretprobe/multi_cpu_stop")
int on_leaving(void)
{
	__u64 until_ns = bpf_ktime_get_ns() + DELAY_NS;

	if (is_dying())
		bpf_loop(SPINS_MAX, has_come, &until_ns, 0);
	return 0;
}

SEC("kprobe/try_to_wake_up")
int on_wake(void)
{
	if (is_dying())
		wakes++;
	return 0;
}
