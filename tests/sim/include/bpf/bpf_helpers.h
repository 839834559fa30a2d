/* SPDX-License-Identifier: GPL-2.0-only */
/* Stands in for libbpf's header, so that bpf/ compiles for the host. helpers.c has the functions. */
#pragma once

#include <linux/bpf.h>
#include <stdbool.h>
#include <stddef.h>

#define SEC(name)
#define __ksym
#define __hidden
#define __arg_trusted
#define __noinline __attribute__((noinline))
#define __weak __attribute__((weak))
#define bpf_ksym_exists(function) ((function) != NULL)

/* A map's definition holds one value, so its size is enough for any element. */
#define __uint(name, value) char name
#define __type(name, type) __typeof__(type) name
#define __array(name, type) char name
#define bpf_map_lookup_elem(map, key) mock_lookup(map, sizeof(*(map)), key)

#define bpf_for(i, start, end) for ((i) = (start); (i) < (end); (i)++)
#define bpf_repeat(count) for (int repeats = 0; repeats < (count); repeats++)
#define bpf_for_each(type, item, ...)                                                                 \
	for (struct bpf_iter_##type ___it __attribute__((cleanup(bpf_iter_##type##_destroy))),        \
	     *___unused __attribute__((unused)) = (bpf_iter_##type##_new(&___it, __VA_ARGS__), NULL); \
	     ((item) = bpf_iter_##type##_next(&___it));)

#define bpf_timer_set_callback(timer, function) mock_set_callback((void (*)(void))(function))

struct task_struct;

void *mock_lookup(const void *map, size_t size, const void *key);
long bpf_map_update_elem(const void *map, const void *key, const void *value, __u64 flags);
void *bpf_task_storage_get(const void *map, struct task_struct *p, const void *initial, __u64 flags);

__u64 bpf_ktime_get_ns(void);
__u32 bpf_get_prandom_u32(void);
__u64 bpf_jiffies64(void);
__u32 bpf_get_smp_processor_id(void);
struct task_struct *bpf_get_current_task_btf(void);
__u64 bpf_get_current_pid_tgid(void);
long bpf_get_current_comm(void *name, __u32 size);
__u64 bpf_perf_event_read(const void *map, __u64 cpu);
long bpf_task_pt_regs(struct task_struct *p);
long bpf_probe_read_user(void *to, __u32 size, const void *from);
long bpf_probe_read_kernel_str(void *to, __u32 size, const void *from);

void bpf_spin_lock(struct bpf_spin_lock *lock);
void bpf_spin_unlock(struct bpf_spin_lock *lock);

void mock_set_callback(void (*function)(void));
long bpf_timer_init(struct bpf_timer *timer, const void *map, __u64 clock);
long bpf_timer_start(struct bpf_timer *timer, __u64 at_ns, __u64 flags);

__u64 bpf_ringbuf_query(const void *ring, __u64 what);
void *bpf_ringbuf_reserve(const void *ring, __u64 size, __u64 flags);
void bpf_ringbuf_submit(void *record, __u64 flags);
long bpf_ringbuf_output(const void *ring, void *record, __u64 size, __u64 flags);
