// SPDX-License-Identifier: GPL-2.0-only
/* Dispatch queues, and the kfuncs that work on them. */
#include "sim.h"

#define DSQS_MAX (STALLED_DSQ + 1 + NODES_MAX)

static struct dsq user_dsqs[DSQS_MAX], global_dsq;

/* What ops.enqueue has asked for. The kernel inserts the thread only after the callback has returned. */
static struct insertion {
	struct dsq *dsq;
	uint64_t flags;
	bool by_vtime;
} insertions[THREADS_MAX];

struct iterator {
	struct link place;
	struct dsq *dsq;
	uint64_t seq, vtime;
};

_Static_assert(sizeof(struct iterator) <= sizeof(struct bpf_iter_scx_dsq), "an iterator fits");

void dsq_init(struct dsq *dsq)
{
	*dsq = (struct dsq){ .head = { &dsq->head, &dsq->head } };
}

struct dsq *dsq_find(uint64_t id)
{
	if (id == SCX_DSQ_GLOBAL && !global_dsq.head.next)
		dsq_init(&global_dsq);
	if (id == SCX_DSQ_GLOBAL)
		return &global_dsq;
	if (id == SCX_DSQ_LOCAL)
		return &sim.this_cpu->local;
	expect(id < DSQS_MAX && user_dsqs[id].head.next, "there is no dispatch queue %llu",
	       (unsigned long long)id);
	return &user_dsqs[id];
}

__s32 scx_bpf_create_dsq(__u64 id, __s32 node UNUSED)
{
	dsq_init(&user_dsqs[id]);
	return 0;
}

__s32 scx_bpf_dsq_nr_queued(__u64 id)
{
	kernel_interleave();
	return (__s32)dsq_find(id)->count;
}

static void link_before(struct link *node, struct link *next)
{
	node->next = next;
	node->prev = next->prev;
	next->prev->next = node;
	next->prev = node;
}

static void unlink_entry(struct link *node)
{
	node->prev->next = node->next;
	node->next->prev = node->prev;
}

static void add_before(struct dsq *dsq, struct thread *thread, struct link *next)
{
	expect(!thread->dsq, "thread %d is queued twice", thread->task.pid);
	thread->node.thread = thread;
	link_before(&thread->node, next);
	thread->dsq = dsq;
	thread->dsq_seq = ++dsq->seq;
	dsq->count++;
}

void dsq_add(struct dsq *dsq, struct thread *thread, bool first)
{
	add_before(dsq, thread, first ? dsq->head.next : &dsq->head);
}

static void add_by_vtime(struct dsq *dsq, struct thread *thread)
{
	struct link *last = dsq->head.prev;

	while (last != &dsq->head && (!last->thread || (int64_t)(last->thread->task.scx.dsq_vtime -
								 thread->task.scx.dsq_vtime) > 0))
		last = last->prev;
	add_before(dsq, thread, last->next);
}

void dsq_remove(struct thread *thread)
{
	if (!thread->dsq)
		return;
	unlink_entry(&thread->node);
	thread->dsq->count--;
	thread->dsq = NULL;
}

static void ask_insertion(struct task_struct *p, __u64 id, __u64 slice, __u64 flags, bool by_vtime)
{
	struct thread *thread = (struct thread *)p;
	struct insertion *insertion = &insertions[thread - sim.threads];

	expect(!insertion->dsq, "ops.enqueue inserts thread %d twice", p->pid);
	*insertion = (struct insertion){ id == SCX_DSQ_LOCAL ? &cpu_of_thread(thread)->local : dsq_find(id),
					 flags, by_vtime };
	p->scx.slice = slice;
}

/* The mock has only the forms that are to outlast Linux 7.3, since no guest's kernel is like that. */
bool scx_bpf_dsq_insert___new(struct task_struct *p, __u64 id, __u64 slice, __u64 flags)
{
	ask_insertion(p, id, slice, flags, false);
	return true;
}

bool __scx_bpf_dsq_insert_vtime(struct task_struct *p, struct scx_bpf_dsq_insert_vtime_args *args)
{
	p->scx.dsq_vtime = args->vtime;
	ask_insertion(p, args->dsq_id, args->slice, args->enq_flags, true);
	return true;
}

bool scx_bpf_task_set_slice(struct task_struct *p, __u64 slice)
{
	expect(cpu_of_thread((struct thread *)p)->locked, "thread %d gets a slice without its CPU's lock",
	       p->pid);
	p->scx.slice = slice;
	return true;
}

void dsq_land(struct thread *thread)
{
	struct insertion insertion = insertions[thread - sim.threads];
	struct cpu *cpu = cpu_of_thread(thread);

	expect(insertion.dsq, "ops.enqueue has dropped thread %d", thread->task.pid);
	insertions[thread - sim.threads].dsq = NULL;
	if (insertion.by_vtime)
		add_by_vtime(insertion.dsq, thread);
	else
		dsq_add(insertion.dsq, thread, insertion.flags & (SCX_ENQ_HEAD | SCX_ENQ_PREEMPT));
	if (insertion.flags & SCX_ENQ_PREEMPT && cpu->current && cpu->current != thread) {
		kernel_sync(cpu);
		cpu->current->task.scx.slice = 0;
		cpu->kick_ns = sim.now_ns;
	}
}

/* To take a thread from another CPU's run queue, the kernel drops the lock of its own. */
static void drop_lock_for(const struct thread *thread, struct cpu *cpu)
{
	if (cpu_of_thread(thread) == cpu)
		return;
	cpu->locked = false;
	kernel_interleave();
	cpu->locked = true;
}

bool dsq_consume(struct dsq *dsq, struct cpu *cpu)
{
	for (struct link *node = dsq->head.next; node != &dsq->head; node = node->next) {
		struct thread *thread = node->thread;

		if (!thread ||
		    (cpu_of_thread(thread) != cpu && (!may_run_on(thread, cpu) || !is_active(cpu))))
			continue;
		dsq_remove(thread);
		drop_lock_for(thread, cpu);
		if (cpu_of_thread(thread) != cpu && kernel_snatch(thread)) {
			node = &dsq->head;
			continue;
		}
		thread->task.thread_info.cpu = cpu->id;
		dsq_add(&cpu->local, thread, false);
		return true;
	}
	return false;
}

bool scx_bpf_dsq_move_to_local___new(__u64 id, __u64 flags UNUSED)
{
	bool moved;

	kernel_interleave();
	moved = dsq_consume(dsq_find(id), sim.this_cpu);
	if (!moved)
		kernel_interleave();
	return moved;
}

int bpf_iter_scx_dsq_new(struct bpf_iter_scx_dsq *opaque, __u64 id, __u64 flags UNUSED)
{
	struct iterator *it = (struct iterator *)opaque;

	kernel_interleave();
	*it = (struct iterator){ .dsq = dsq_find(id), .seq = dsq_find(id)->seq };
	link_before(&it->place, it->dsq->head.next);
	return 0;
}

/* It does not see the threads that were queued after it began. */
struct task_struct *bpf_iter_scx_dsq_next(struct bpf_iter_scx_dsq *opaque)
{
	struct iterator *it = (struct iterator *)opaque;
	struct link *node = it->place.next;

	while (node != &it->dsq->head && (!node->thread || node->thread->dsq_seq > it->seq))
		node = node->next;
	if (node == &it->dsq->head)
		return NULL;
	unlink_entry(&it->place);
	link_before(&it->place, node->next);
	return &node->thread->task;
}

void bpf_iter_scx_dsq_destroy(struct bpf_iter_scx_dsq *opaque)
{
	unlink_entry(&((struct iterator *)opaque)->place);
}

void scx_bpf_dsq_move_set_vtime(struct bpf_iter_scx_dsq *opaque, __u64 vtime)
{
	((struct iterator *)opaque)->vtime = vtime;
}

static bool take_for_move(const struct iterator *it, struct thread *thread)
{
	drop_lock_for(thread, sim.this_cpu);
	if (thread->dsq != it->dsq || thread->dsq_seq > it->seq)
		return false;
	dsq_remove(thread);
	return true;
}

bool scx_bpf_dsq_move(struct bpf_iter_scx_dsq *opaque, struct task_struct *p, __u64 id, __u64 flags UNUSED)
{
	if (!take_for_move((struct iterator *)opaque, (struct thread *)p))
		return false;
	dsq_add(dsq_find(id), (struct thread *)p, false);
	return true;
}

bool scx_bpf_dsq_move_vtime(struct bpf_iter_scx_dsq *opaque, struct task_struct *p, __u64 id,
			    __u64 flags UNUSED)
{
	if (!take_for_move((struct iterator *)opaque, (struct thread *)p))
		return false;
	p->scx.dsq_vtime = ((struct iterator *)opaque)->vtime;
	add_by_vtime(dsq_find(id), (struct thread *)p);
	return true;
}
