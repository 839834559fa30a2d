// SPDX-License-Identifier: GPL-2.0-only
#include "scheduler/scheduler.h"

#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <bpf/libbpf.h>
#include <malloc.h>
#include <stdio.h>
#include <unistd.h>

#ifdef __clang_analyzer__
/* The analyzer takes it that no system library frees memory, and so sees a leak in the generated skeleton. */
void destroy_skeleton(struct bpf_object_skeleton *skeleton);
#define bpf_object__destroy_skeleton destroy_skeleton
#endif
#include "grace.skel.h"

/* Changing an array of maps waits for an RCU grace period, so pages are put in several at a time. */
#define PAGE_BATCH 32
#define COMM_SIZE 16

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

static void fit_to_kernel(struct grace_bpf *bpf)
{
	struct btf *btf = btf__load_vmlinux_btf();

	if (!btf)
		return;
	bpf->struct_ops.grace_ops->flags |= cgroup_weight_flag(btf);
	bpf_program__set_autoload(bpf->progs.on_frequency,
				  btf__find_by_name(btf, "btf_trace_cpu_frequency") > 0);
	bpf_program__set_autoload(bpf->progs.on_exec,
				  btf__find_by_name(btf, "btf_trace_sched_process_exec") > 0);
	btf__free(btf);
}

int scheduler_load(struct scheduler *s, event_handler handler, void *userdata, struct problem *problem)
{
	int cpus = libbpf_num_possible_cpus();

	if (cpus < 1 || cpus > GRACE_CPUS_MAX)
		return problem_set(
			problem, -E2BIG,
			"this machine may have %d CPUs and graced serves %d: boot with possible_cpus=%d",
			cpus, GRACE_CPUS_MAX, GRACE_CPUS_MAX);
	libbpf_set_print(print_libbpf);
	s->bpf = grace_bpf__open();
	if (s->bpf) {
		s->bpf->rodata->cpu_count = s->cpu_count = cpus;
		fit_to_kernel(s->bpf);
	}
	if (s->bpf && !grace_bpf__load(s->bpf))
		s->events = ring_buffer__new(bpf_map__fd(s->bpf->maps.events), handler, userdata, NULL);
	if (!s->events)
		return problem_set(
			problem, -errno,
			"the kernel refused the BPF program (%m): run `gracectl doctor`, and GRACE_DEBUG=1 graced for the verifier's log");

	s->settings = &s->bpf->bss->settings;
	s->cpu_plans = s->bpf->bss->cpu_plans;
	s->cpu_states = s->bpf->bss->cpu_states;
	s->task_plans = s->bpf->bss->task_plans;
	s->task_states = s->bpf->bss->task_states;
	s->farewell = &s->bpf->bss->farewell;
	s->events_lost = &s->bpf->bss->events_lost;
	malloc_trim(0); /* the kernel's BTF, which libbpf has freed */
	return 0;
}

void scheduler_unload(struct scheduler *s)
{
	scheduler_detach(s);
	for (unsigned slot = 0; slot < GRACE_TASKS_MAX; slot++)
		if (s->fresh_pages[slot])
			close(s->fresh_pages[slot]);
	bpf_link__destroy(s->exec_link);
	ring_buffer__free(s->events);
	grace_bpf__destroy(s->bpf);
}

int scheduler_attach(struct scheduler *s, struct problem *problem)
{
	int error;

	for (struct cpu_state *c = s->cpu_states; c < s->cpu_states + s->cpu_count; c++)
		*c = (struct cpu_state){
			.vtime = c->vtime,
			.offline = c->offline,
			.reserved_nj = c->reserved_nj,
			.fair_nj = c->fair_nj,
			.fair_ns = c->fair_ns,
		};
	s->farewell->kind = 0;
	if (bpf_program__autoload(s->bpf->progs.on_frequency))
		s->frequency_link = bpf_program__attach(s->bpf->progs.on_frequency);
	s->link = bpf_map__attach_struct_ops(s->bpf->maps.grace_ops);
	if (s->link)
		return 0;
	error = -errno;
	scheduler_detach(s);
	return problem_set(
		problem, error,
		"the kernel would not attach the scheduler (%s): see `dmesg` and `gracectl doctor`",
		strerror(-error));
}

void scheduler_detach(struct scheduler *s)
{
	bpf_link__destroy(s->link);
	bpf_link__destroy(s->frequency_link);
	s->link = s->frequency_link = NULL;
}

int scheduler_events_fd(const struct scheduler *s)
{
	return bpf_map__fd(s->bpf->maps.events);
}

void scheduler_read_events(struct scheduler *s)
{
	/* The handler ends a turn by returning an error, so that a flood cannot hold the event loop. */
	ring_buffer__consume(s->events);
}

static int add_pages(struct scheduler *s)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_MMAPABLE);
	__u32 slots[PAGE_BATCH], count = 0, made;
	int fds[PAGE_BATCH], error = -ENOSPC;

	for (unsigned slot = 0; slot < GRACE_TASKS_MAX && count < PAGE_BATCH; slot++) {
		if (s->taken[slot])
			continue;
		error = fds[count] = bpf_map_create(BPF_MAP_TYPE_ARRAY, "grace_page", sizeof(__u32),
						    sizeof(struct job_page), 1, &options);
		if (error < 0)
			break;
		slots[count++] = slot;
	}
	made = count;
	if (made)
		error = bpf_map_update_batch(bpf_map__fd(s->bpf->maps.pages), slots, fds, &count, NULL);
	for (unsigned i = 0; i < made; i++)
		if (error)
			close(fds[i]);
		else
			s->fresh_pages[slots[i]] = fds[i];
	return error || !made ? error : (int)slots[0];
}

int scheduler_take_slot(struct scheduler *s, int *ret_page_fd)
{
	int slot = 0;

	while (slot < GRACE_TASKS_MAX && (s->taken[slot] || (ret_page_fd && !s->fresh_pages[slot])))
		slot++;
	if (slot == GRACE_TASKS_MAX)
		slot = add_pages(s);
	if (slot < 0)
		return slot;
	if (ret_page_fd) {
		*ret_page_fd = s->fresh_pages[slot];
		s->fresh_pages[slot] = 0;
	}
	s->taken[slot] = true;
	s->generation = s->generation + 1 ? s->generation + 1 : 1;
	memset(&s->task_states[slot], 0, sizeof(*s->task_states));
	s->task_plans[slot] =
		(struct task_plan){ .generation = s->generation, .cpu = NO_CPU, .report_at = 1 };
	return slot;
}

/* Its threads' memberships lapse with the generation. */
void scheduler_free_slot(struct scheduler *s, unsigned slot)
{
	s->task_plans[slot].cpu = NO_CPU;
	s->task_plans[slot].generation = 0;
	s->taken[slot] = false;
}

int scheduler_slot_of(const struct scheduler *s, int pidfd)
{
	struct thread thread;

	if (bpf_map_lookup_elem(bpf_map__fd(s->bpf->maps.threads), &pidfd, &thread) || !thread.generation ||
	    thread.generation != s->task_plans[thread.slot].generation)
		return -ENOENT;
	return (int)thread.slot;
}

int scheduler_enrol(struct scheduler *s, int pidfd, int slot)
{
	int map = bpf_map__fd(s->bpf->maps.threads);
	struct thread thread;

	if (bpf_map_lookup_elem(map, &pidfd, &thread))
		thread = (struct thread){ 0 };
	thread.slot = slot < 0 ? 0 : slot;
	thread.generation = slot < 0 ? 0 : s->task_plans[slot].generation;
	thread.wake_index = 0;
	return bpf_map_update_elem(map, &pidfd, &thread, BPF_ANY);
}

int scheduler_watch_programs(struct scheduler *s, const struct rule *rules, unsigned count)
{
	int map = bpf_map__fd(s->bpf->maps.rules), error = 0;
	char comm[COMM_SIZE];
	const __u8 yes = 1;

	while (!bpf_map_get_next_key(map, NULL, comm) && !bpf_map_delete_elem(map, comm))
		;
	for (unsigned i = 0; i < count && !error; i++) {
		memset(comm, 0, sizeof(comm));
		memcpy(comm, rules[i].program, strnlen(rules[i].program, sizeof(comm) - 1));
		error = bpf_map_update_elem(map, comm, &yes, BPF_ANY);
	}
	s->settings->rules = count;
	if (count && !s->exec_link && !(s->exec_link = bpf_program__attach(s->bpf->progs.on_exec)))
		return -errno;
	return error;
}
