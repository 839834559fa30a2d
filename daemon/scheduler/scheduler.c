// SPDX-License-Identifier: GPL-2.0-only
/* Loading the BPF program, and attaching it. */
#include <assert.h>
#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <bpf/libbpf.h>
#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "scheduler/internal.h"

#ifdef __clang_analyzer__
/* The analyzer takes it that no system library frees memory, and so sees a leak in the generated skeleton. */
void destroy_skeleton(struct bpf_object_skeleton *skeleton);
#define bpf_object__destroy_skeleton destroy_skeleton
#endif
#include "grace.skel.h"

#define SCX_EXIT_SYSRQ 67
#define COMM_SIZE 16

/* Even with everything reserved, the watchdog needs best effort to move. */
#define FAIR_SHARE_MIN 0.02

static int print_libbpf(enum libbpf_print_level level, const char *format, va_list arguments)
{
	return level == LIBBPF_WARN && getenv("GRACE_DEBUG") ? vfprintf(stderr, format, arguments) : 0;
}

/* 6.12 warns of cgroup weights unless this flag says that we honour them. Later kernels have dropped it. */
static __u64 cgroup_weight_flag(const struct btf *btf)
{
	int id = btf__find_by_name_kind(btf, "scx_ops_flags", BTF_KIND_ENUM);
	const struct btf_type *type = id > 0 ? btf__type_by_id(btf, id) : NULL;

	for (int i = 0; type && i < btf_vlen(type); i++)
		if (!strcmp(btf__name_by_offset(btf, btf_enum(type)[i].name_off),
			    "SCX_OPS_HAS_CGROUP_WEIGHT"))
			return btf_enum(type)[i].val;
	return 0;
}

/* libbpf cannot probe the helpers of struct_ops programs, but they share this one with socket filters. */
static bool callbacks_read_counters(void)
{
	return libbpf_probe_bpf_helper(BPF_PROG_TYPE_SOCKET_FILTER, BPF_FUNC_perf_event_read, NULL) > 0;
}

/* Lockdown takes this helper. libbpf then takes the kernel for an old one, and drops that for user memory
 * too. */
static bool may_probe_memory(void)
{
	return libbpf_probe_bpf_helper(BPF_PROG_TYPE_SOCKET_FILTER, BPF_FUNC_probe_read_kernel_str, NULL) > 0;
}

static void fit_to_kernel(struct grace_bpf *bpf)
{
	struct btf *btf = btf__load_vmlinux_btf();
	bool traces_locks;

	if (!btf)
		return;
	traces_locks = btf__find_by_name(btf, "btf_trace_contention_begin") > 0;
	bpf_program__set_autoload(bpf->progs.on_contention, traces_locks);
	bpf_program__set_autoload(bpf->progs.on_contention_end, traces_locks);
	bpf->struct_ops.grace_ops->flags |= cgroup_weight_flag(btf);
	bpf_program__set_autoload(bpf->progs.on_frequency,
				  btf__find_by_name(btf, "btf_trace_cpu_frequency") > 0);
	bpf_program__set_autoload(bpf->progs.on_exec,
				  btf__find_by_name(btf, "btf_trace_sched_process_exec") > 0);
	bpf->rodata->may_probe_memory = may_probe_memory();
	bpf_program__set_autoload(bpf->progs.on_rename, btf__find_by_name(btf, "btf_trace_task_rename") > 0);
	bpf_program__set_autoload(bpf->progs.on_send,
				  bpf->rodata->may_probe_memory &&
					  btf__find_by_name(btf, "btf_trace_sock_send_length") > 0 &&
					  btf__find_by_name(btf, "unix_sock") > 0);
	bpf->rodata->callbacks_read_counters = callbacks_read_counters();
	bpf_program__set_autoload(bpf->progs.on_schedule,
				  !bpf->rodata->callbacks_read_counters &&
					  btf__find_by_name(btf, "btf_trace_rcu_utilization") > 0);
	btf__free(btf);
}

static int load(struct scheduler *s)
{
	int r;

	libbpf_set_print(print_libbpf);
	s->bpf = grace_bpf__open();
	if (!s->bpf)
		return -errno;
	s->bpf->rodata->cpu_count = s->cpu_count;
	fit_to_kernel(s->bpf);
	r = bpf_map__set_max_entries(s->bpf->maps.server_queues, s->cpu_count);
	if (r < 0)
		return r;
	r = grace_bpf__load(s->bpf);
	if (r < 0)
		return r;

	s->events_map = bpf_map__fd(s->bpf->maps.events);
	s->pages_map = bpf_map__fd(s->bpf->maps.pages);
	s->rules_map = bpf_map__fd(s->bpf->maps.rules);
	s->memberships_map = bpf_map__fd(s->bpf->maps.memberships);
	s->counters_map = bpf_map__fd(s->bpf->maps.counters);
	s->streams_map = bpf_map__fd(s->bpf->maps.streams);
	s->settings = &s->bpf->bss->settings;
	s->cpu_plans = s->bpf->bss->cpu_plans;
	s->plans = s->bpf->bss->reservation_plans;
	s->cpu_stats = s->bpf->bss->cpu_stats;
	s->stats = s->bpf->bss->reservation_stats;
	s->exit_info = &s->bpf->bss->exit_info;
	s->events_lost = &s->bpf->bss->events_lost;
	return events_open(s);
}

int scheduler_new(struct scheduler **ret, scheduler_event_handler handler, void *userdata,
		  struct problem *problem)
{
	int cpus = libbpf_num_possible_cpus(), r;
	struct scheduler *s;

	assert(handler);

	if (cpus < 1 || cpus > GRACE_CPUS_MAX)
		return problem_set(
			problem, -E2BIG,
			"this machine may have %d CPUs and graced serves %d: boot with possible_cpus=%d",
			cpus, GRACE_CPUS_MAX, GRACE_CPUS_MAX);
	s = calloc(1, sizeof(*s));
	if (!s)
		return problem_set(problem, -ENOMEM, "out of memory");
	s->cpu_count = cpus;
	s->handler = handler;
	s->userdata = userdata;
	r = load(s);
	if (r < 0) {
		scheduler_free(s);
		return problem_set(
			problem, r,
			"the kernel refused the BPF program (%s): run `gracectl doctor`, and GRACE_DEBUG=1 graced for the verifier's log",
			strerror(-r));
	}
	malloc_trim(0); /* the kernel's BTF, which libbpf has freed */
	*ret = s;
	return 0;
}

static void destroy_links(struct scheduler *s)
{
	bpf_link__destroy(s->link);
	bpf_link__destroy(s->frequency_link);
	bpf_link__destroy(s->contention_links[0]);
	bpf_link__destroy(s->contention_links[1]);
	bpf_link__destroy(s->sampling_link);
	bpf_link__destroy(s->send_link);
	s->sampling_link = s->send_link = NULL;
	s->link = s->frequency_link = s->contention_links[0] = s->contention_links[1] = NULL;
}

void scheduler_free(struct scheduler *s)
{
	if (!s)
		return;
	destroy_links(s);
	pages_close_fresh(s);
	bpf_link__destroy(s->exec_link);
	bpf_link__destroy(s->rename_link);
	ring_buffer__free(s->events);
	grace_bpf__destroy(s->bpf);
	free(s);
}

void scheduler_configure(struct scheduler *s, const struct scheduler_settings *settings)
{
	static const enum pacing pacings[] = {
		[SPEED_NONE] = PACE_TOP,          [SPEED_UNIFORM] = PACE_UNIFORM,
		[SPEED_REACTIVE] = PACE_REACTIVE, [SPEED_PROACTIVE_IDEAL] = PACE_FIXED,
		[SPEED_PROACTIVE] = PACE_FOLLOW,
	};
	struct timespec tick;

	clock_getres(CLOCK_MONOTONIC_COARSE, &tick);
	s->settings->pacing = pacings[settings->speed_policy];
	s->settings->fair_share_q10 = fmax(1 - settings->max_utilization, FAIR_SHARE_MIN) * Q10;
	s->settings->inheritance = settings->inheritance;
	s->settings->tick_ns = tick.tv_nsec;
}

static struct bpf_link *attach_if_loaded(struct bpf_program *program)
{
	return bpf_program__autoload(program) ? bpf_program__attach(program) : NULL;
}

int scheduler_sample_counters(struct scheduler *s)
{
	if (s->bpf->rodata->callbacks_read_counters)
		return 0;
	if (!s->sampling_link)
		s->sampling_link = attach_if_loaded(s->bpf->progs.on_schedule);
	return s->sampling_link ? 0 : -EOPNOTSUPP;
}

int scheduler_attach(struct scheduler *s, struct problem *problem)
{
	int r;

	assert(!s->link);

	s->frequency_link = attach_if_loaded(s->bpf->progs.on_frequency);
	s->contention_links[0] = attach_if_loaded(s->bpf->progs.on_contention_end);
	s->contention_links[1] = attach_if_loaded(s->bpf->progs.on_contention);
	s->send_link = attach_if_loaded(s->bpf->progs.on_send);
	s->link = bpf_map__attach_struct_ops(s->bpf->maps.grace_ops);
	if (!s->link) {
		r = -errno;
		destroy_links(s);
		return problem_set(
			problem, r,
			"the kernel would not attach the scheduler (%s): see `dmesg` and `gracectl doctor`",
			strerror(-r));
	}
	pages_set_attached(s, true);
	return 0;
}

void scheduler_detach(struct scheduler *s)
{
	/* Clients stop yielding first: under another scheduler that would cost them their turn. */
	pages_set_attached(s, false);
	destroy_links(s);
}

bool scheduler_is_attached(const struct scheduler *s)
{
	return s->link;
}

void scheduler_exit_info(const struct scheduler *s, struct scheduler_exit_info *ret)
{
	bool told = s->bpf->rodata->may_probe_memory;

	ret->by_sysrq = s->exit_info->kind == SCX_EXIT_SYSRQ;
	snprintf(ret->reason, sizeof(ret->reason), "%s",
		 told ? s->exit_info->reason : "lockdown hides the reason");
	snprintf(ret->message, sizeof(ret->message), "%s", told ? s->exit_info->message : "see `dmesg`");
	snprintf(ret->dump, sizeof(ret->dump), "%s", s->exit_info->dump);
}

int scheduler_watch_programs(struct scheduler *s, const char *const *names, unsigned count)
{
	char comm[COMM_SIZE];
	int r = 0;

	while (!bpf_map_get_next_key(s->rules_map, NULL, comm))
		if (bpf_map_delete_elem(s->rules_map, comm) < 0)
			break;
	/* Backwards, so that the first of two equal names stands. */
	for (__u32 i = count; i-- && r >= 0;) {
		memset(comm, 0, sizeof(comm));
		memcpy(comm, names[i], strnlen(names[i], sizeof(comm) - 1));
		r = bpf_map_update_elem(s->rules_map, comm, &i, BPF_ANY);
	}
	s->settings->rules = count;
	if (!count || s->exec_link)
		return r;
	s->rename_link = s->rename_link ?: attach_if_loaded(s->bpf->progs.on_rename);
	s->exec_link = bpf_program__attach(s->bpf->progs.on_exec);
	return s->exec_link ? r : -errno;
}
