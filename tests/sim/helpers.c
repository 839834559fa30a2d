// SPDX-License-Identifier: GPL-2.0-only
/* The BPF helpers, and the kfuncs that are not about queues: maps, timers, idle CPUs and schedutil. */
#include <stdlib.h>
#include <string.h>

#include "sim.h"

#define ARRAYS_MAX 4
#define RING_FULL_ONE_IN 16

extern char pages[], rules[], alarms[], groups[];

static struct array {
	const void *map;
	void *values[IDS_MAX];
} arrays[ARRAYS_MAX];

static struct group group_values[IDS_MAX]; /* by key: every group is there from the start */
static int (*alarm_callback)(void *map, __u32 *key, void *value);
static struct task_struct idle_task = { .prio = 120 }, real_time_task = { .prio = 1 };

static struct array *array_of(const void *map)
{
	struct array *array = arrays;

	while (array->map && array->map != map)
		expect(++array < arrays + ARRAYS_MAX, "there are too many maps");
	array->map = map;
	return array;
}

/* A job page stands for the inner map that holds it too. That map has no type, and so a size of 1. */
void *mock_lookup(const void *map, size_t size, const void *key)
{
	__u32 index = *(const __u32 *)key;
	void **value;

	expect(!sim.holds_spin_lock, "a map is looked up under a spin lock");
	if (size == 1)
		return (void *)map;
	if (map == groups)
		return &group_values[*(const __u64 *)key % IDS_MAX];
	if (map == rules || index >= IDS_MAX)
		return NULL;
	if (map == pages)
		return daemon_program_of(index) ? &daemon_program_of(index)->page : NULL;
	value = &array_of(map)->values[index];
	*value = *value ?: calloc(1, size);
	return *value;
}

void *bpf_task_storage_get(const void *map, struct task_struct *p, const void *initial UNUSED, __u64 flags)
{
	struct thread *thread = (struct thread *)p;

	kernel_interleave();
	if (!p->pid)
		return NULL;
	if (map != &task_ctxs)
		return &thread->membership;
	thread->has_ctx |= flags & BPF_LOCAL_STORAGE_GET_F_CREATE;
	return thread->has_ctx ? &thread->ctx : NULL;
}

__u64 bpf_ktime_get_ns(void)
{
	return sim.now_ns;
}

__u32 bpf_get_prandom_u32(void)
{
	return random_between(0, UINT32_MAX);
}

__u64 bpf_jiffies64(void)
{
	return sim.now_ns / TICK_NS;
}

__u32 bpf_get_smp_processor_id(void)
{
	return sim.this_cpu->id;
}

struct task_struct *scx_bpf_cpu_curr(__s32 id)
{
	const struct cpu *cpu = &sim.cpus[id];

	return cpu->taken_until_ns != NEVER ? &real_time_task
	       : cpu->current               ? &cpu->current->task
					    : &idle_task;
}

struct task_struct *bpf_get_current_task_btf(void)
{
	return sim.waker_has_gone ? &idle_task : scx_bpf_cpu_curr((__s32)sim.this_cpu->id);
}

__u32 scx_bpf_task_cpu(const struct task_struct *p)
{
	return p->thread_info.cpu;
}

/* No thread is ever in a system call. */
long bpf_task_pt_regs(struct task_struct *p UNUSED)
{
	static const struct pt_regs___x86 regs;

	return (long)&regs;
}

/* The simulator starts no programs, takes no locks and is never ejected. */
#define NOT_SIMULATED() fail("%s is not simulated", __func__)

__u64 bpf_get_current_pid_tgid(void)
{
	NOT_SIMULATED();
}

long bpf_map_update_elem(const void *map UNUSED, const void *key UNUSED, const void *value UNUSED,
			 __u64 flags UNUSED)
{
	NOT_SIMULATED();
}

long bpf_probe_read_user(void *to UNUSED, __u32 size UNUSED, const void *from UNUSED)
{
	NOT_SIMULATED();
}

struct task_struct *bpf_task_from_pid(__s32 pid UNUSED)
{
	NOT_SIMULATED();
}

void bpf_task_release(struct task_struct *p UNUSED)
{
	NOT_SIMULATED();
}

long bpf_get_current_comm(void *name UNUSED, __u32 size UNUSED)
{
	NOT_SIMULATED();
}

long bpf_probe_read_kernel_str(void *to UNUSED, __u32 size UNUSED, const void *from UNUSED)
{
	NOT_SIMULATED();
}

void scx_bpf_dump_bstr(char *format UNUSED, unsigned long long *values UNUSED, __u32 size UNUSED)
{
	NOT_SIMULATED();
}

void bpf_spin_lock(struct bpf_spin_lock *lock UNUSED)
{
	kernel_interleave();
	sim.holds_spin_lock = true;
}

void bpf_spin_unlock(struct bpf_spin_lock *lock UNUSED)
{
	sim.holds_spin_lock = false;
	kernel_interleave();
}

void mock_set_callback(void (*function)(void))
{
	alarm_callback = (int (*)(void *, __u32 *, void *))function;
}

long bpf_timer_init(struct bpf_timer *timer UNUSED, const void *map UNUSED, __u64 clock UNUSED)
{
	return 0;
}

long bpf_timer_start(struct bpf_timer *timer, __u64 at_ns, __u64 flags UNUSED)
{
	void **values = array_of(alarms)->values;

	for_each_cpu(cpu)
		if (values[cpu->id] == timer)
			cpu->alarm_ns = after(sub_sat(at_ns, sim.now_ns));
	return 0;
}

void helpers_ring_alarm(struct cpu *cpu)
{
	cpu->alarm_ns = NEVER;
	alarm_callback(alarms, &cpu->id, NULL);
}

__u64 bpf_ringbuf_query(const void *ring UNUSED, __u64 what)
{
	return what == BPF_RB_RING_SIZE ? 4096 : 0;
}

void *bpf_ringbuf_reserve(const void *ring UNUSED, __u64 size, __u64 flags UNUSED)
{
	return sim.stormy && one_in(RING_FULL_ONE_IN) ? NULL : malloc(size);
}

/* The daemon may act on an event before the callback that sent it goes on. */
void bpf_ringbuf_submit(void *record, __u64 flags UNUSED)
{
	daemon_receive(record);
	free(record);
	daemon_work();
}

long bpf_ringbuf_output(const void *ring UNUSED, void *record, __u64 size UNUSED, __u64 flags UNUSED)
{
	daemon_receive(record);
	return 0;
}

bool bpf_cpumask_test_cpu(__u32 cpu, const struct cpumask *mask)
{
	return cpu < cpu_count && mask->bits[0] >> cpu & 1;
}

const struct cpumask *scx_bpf_get_online_cpumask(void)
{
	struct cpumask *mask = calloc(1, sizeof(*mask));

	expect(mask, "out of memory");
	for_each_cpu(cpu)
		mask->bits[0] |= (unsigned long)cpu->online << cpu->id;
	return mask;
}

void scx_bpf_put_cpumask(const struct cpumask *mask)
{
	free((void *)mask);
}

const struct cpumask *scx_bpf_get_idle_cpumask(void)
{
	static struct cpumask masks[CPUS_MAX];
	struct cpumask *mask = &masks[sim.this_cpu->id];

	mask->bits[0] = 0;
	for_each_cpu(cpu)
		mask->bits[0] |= (unsigned long)cpu->seems_idle << cpu->id;
	return mask;
}

void scx_bpf_put_idle_cpumask(const struct cpumask *mask UNUSED)
{
}

bool scx_bpf_test_and_clear_cpu_idle(__s32 cpu)
{
	bool was_idle = sim.cpus[cpu].seems_idle;

	sim.cpus[cpu].seems_idle = false;
	return was_idle;
}

__s32 scx_bpf_pick_idle_cpu(const struct cpumask *allowed, __u64 flags UNUSED)
{
	kernel_interleave();
	for_each_cpu(cpu)
		if (bpf_cpumask_test_cpu(cpu->id, allowed) && scx_bpf_test_and_clear_cpu_idle((__s32)cpu->id))
			return (__s32)cpu->id;
	return -EBUSY;
}

__s32 scx_bpf_select_cpu_dfl(struct task_struct *p, __s32 prev_cpu, __u64 wake_flags UNUSED, bool *is_idle)
{
	__s32 cpu = prev_cpu;

	if (!bpf_cpumask_test_cpu(cpu, p->cpus_ptr) || !scx_bpf_test_and_clear_cpu_idle(cpu))
		cpu = scx_bpf_pick_idle_cpu(p->cpus_ptr, 0);
	*is_idle = cpu >= 0;
	return cpu >= 0 ? cpu : prev_cpu;
}

__u32 scx_bpf_cpuperf_cap(__s32 cpu UNUSED)
{
	return Q10;
}

__u32 scx_bpf_cpuperf_cur(__s32 cpu)
{
	return (uint64_t)sim.cpus[cpu].khz * (Q10 - 1) / TOP_KHZ;
}

/* A policy follows its highest request. */
void helpers_deliver_speed(struct cpu *asker)
{
	uint32_t khz = 0;

	asker->speed_ns = NEVER;
	for_each_cpu(cpu)
		if (cpu->policy == asker->policy)
			khz = max_u64(khz, cpu->asked_khz);
	for_each_cpu(cpu)
		if (cpu->policy == asker->policy && cpu->khz != khz) {
			kernel_sync(cpu);
			cpu->khz = khz;
			on_frequency(khz, cpu->id);
		}
}

/* schedutil adds a quarter, and rounds up to a real speed. */
void scx_bpf_cpuperf_set(__s32 id, __u32 perf)
{
	struct cpu *cpu = &sim.cpus[id];

	expect(cpu->locked, "the speed of CPU %d is set without its lock", id);
	cpu->asked_khz = clamp_s64((perf * 5 / 4 * SPEEDS + Q10 - 1) / Q10, 1, SPEEDS) * (TOP_KHZ / SPEEDS);
	if (sim.speed_latency_ns)
		cpu->speed_ns = min_u64(cpu->speed_ns, after(sim.speed_latency_ns));
	else
		helpers_deliver_speed(cpu);
}

/* As in the kernel, a counter can be read only on its own CPU. */
__u64 bpf_perf_event_read(const void *map UNUSED, __u64 id)
{
	struct cpu *cpu = &sim.cpus[bpf_get_smp_processor_id()];

	if (id != BPF_F_CURRENT_CPU && id != cpu->id)
		return -EINVAL;
	return cpu->counted_cycles + (cpu->current ? cycles_in(sim.now_ns - cpu->synced_ns, cpu->khz) : 0);
}
