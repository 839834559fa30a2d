// SPDX-License-Identifier: GPL-2.0-only
/* The sched_ext callbacks. docs/architecture.md says how the units fit together. */
#include "units.h"

char LICENSE[] SEC("license") = "GPL";

#define WATCHDOG_MS 5000

/* A gap this short is the switch itself, which the next thread pays for. */
#define SWITCH_NS (5 * NS_PER_US)
/* Within this of ops.running, a thread has had time for one system call at most. */
#define JUST_STARTED_NS (20 * NS_PER_US)

#define OP(name, ...) SEC("struct_ops/" #name) BPF_PROG(grace_##name, ##__VA_ARGS__)
#define SLEEPABLE_OP(name, ...) SEC("struct_ops.s/" #name) BPF_PROG(grace_##name, ##__VA_ARGS__)

struct exit_info exit_info;

__s32 OP(select_cpu, struct task_struct *p, __s32 prev_cpu, __u64 wake_flags)
{
	bool hands_over = wake_flags & SCX_WAKE_SYNC && select_hands_over(p, prev_cpu);
	struct task_ctx *t = hands_over && !settings.has_reservations ? NULL : task_ctx(p);

	if (t && may_be_member(t)) {
		struct reservation_ref ref;

		member_refresh(p, t);
		ref = t->member_of.generation || !loan_is_open(t) ? t->member_of : t->loan;
		if (!ref.generation && t->is_helper && job_is_open(&reservation_ctx(t->caller.id)->job))
			ref = t->caller;
		if (t->graph.generation)
			ref = t->graph;
		if (ref_is_live(ref) && reservation_plan(ref.id)->placement.count &&
		    (!reservation_plan(ref.id)->discovered || observe_is_playing(ref.id, bpf_ktime_get_ns())))
			return place_member(p, ref.id, prev_cpu, wake_flags);
	}
	if (hands_over)
		return (__s32)bpf_get_smp_processor_id();
	return t ? select_fair(p, t, prev_cpu) : prev_cpu;
}

/* The thread runs, or is queued anew, or leaves our class. The kernel has no callback for just that. */
INLINE void stop_waiting(struct task_ctx *t)
{
	if (t->waits_in == WAITS_IN_RESERVATION)
		__sync_fetch_and_sub(&reservation_counters(t->works_for.id)->queued, 1);
	else if (t->waits_in == WAITS_AS_FAIR)
		fair_stop_waiting(t);
	t->waits_in = WAITS_NOWHERE;
}

/* The kernel's guess for a new thread: half of what its CPU has left. */
INLINE void guess_util(struct task_ctx *t, __u32 cpu, __u64 now)
{
	__u64 top_khz = freq_table_top_khz(&cpu_plan(cpu)->freqs);
	__u64 whole = min_u64(top_khz * UTIL_ONE / (settings.fastest_top_khz | 1), UTIL_ONE);
	struct cpu_ctx *c = cpu_ctx(cpu);

	if (!c->running.busy)
		util_rest(&c->fair_util, now);
	t->util = (struct util){ now, sub_sat(whole, c->fair_util.average) / 2 };
	c->fair_util.average += t->util.average;
}

INLINE void note_wake(struct task_struct *p, struct task_ctx *t, __u64 now)
{
	util_rest(&t->util, now);
	if (may_be_media(p, t))
		stream_note_wake(p, t, now);
	if (t->waited_for.generation)
		lock_note_wake(p, t);
	if (settings.inheritance && settings.has_reservations)
		helper_note_wake(t);
}

void OP(enqueue, struct task_struct *p, __u64 flags)
{
	/* If ops.init_task found no memory, we try again each time. */
	struct task_ctx *t = task_ctx(p) ?: task_ctx_create(p);
	__u64 now = bpf_ktime_get_ns();
	bool woken = flags & SCX_ENQ_WAKEUP;

	if (t) {
		stop_waiting(t);
		t->stopped = false;
	}
	/* The thread's own CPU serves its local queue without a kick. */
	if (!t || this_cpu_is_offline()) {
		dsq_insert(p, SCX_DSQ_LOCAL, FAIR_SLICE_NS, 0);
		return;
	}
	if (woken)
		note_wake(p, t, now);
	else if (t->is_new && !t->util.until_ns)
		guess_util(t, cpu_of(p), now);
	if (may_be_member(t) && member_update(p, t, now, woken))
		enqueue_served(p, t, flags, now);
	else
		enqueue_fair(p, t, flags, now);
	t->to_idle = false;
}

/* How the thread that has the CPU competes to keep it. */
struct contender {
	__u32 id;    /* of its server, or NO_ID */
	__u64 vtime; /* if it is best effort; else NEVER */
};

INLINE bool is_undisturbed(const struct cpu_ctx *c)
{
	return !c->fair_waits && !c->reserved_waits && !c->has_posts;
}

GLOBAL int reconsider(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 now,
		      struct contender *ret NONNULL)
{
	__u32 cpu = cpu_of(p);
	struct cpu_ctx *c = cpu_ctx(cpu);

	run_charge(p, t, now, CHARGE_GOES_ON);
	if (may_be_member(t) && member_update(p, t, now, false)) {
		if (place_is_too_slow(cpu, t->works_for.id) &&
		    place_should_leave(p, cpu, t->works_for.id, now)) {
			c->gave_up_ns = now;
			return 0;
		}
		server_enqueue(cpu, t->works_for.id, now);
		ret->id = t->works_for.id;
	} else {
		fair_enter(p, t, now, true);
		c->running.node = t->node;
		/* The turns that it gives away are not saved up. */
		if (t->yielded)
			t->vtime = max_u64(t->vtime, node_at(t->node)->clock);
		if (cpu_count > 1 && is_undisturbed(c) && !quota_holds_back(t->node, now))
			c->fair.gives_up = select_better_core(p, t);
		if (!c->fair.gives_up)
			ret->vtime = t->yielded ? YIELDED_VTIME : t->vtime;
	}
	t->bursty = c->running.bursty = t->yielded = false;
	return 0;
}

/*
 * Only once until ops.dispatch has run. The kernel runs a local queue without it, and queues every thread
 * there on a CPU that is going offline, so a kick for each thread that starts would let none of them get
 * anywhere.
 */
INLINE void ask_for_dispatch(__u32 cpu)
{
	if (!cpu_ctx(cpu)->asked_for_dispatch)
		scx_bpf_kick_cpu(cpu, SCX_KICK_PREEMPT);
	cpu_ctx(cpu)->asked_for_dispatch = true;
}

/* Its job may turn out to need a faster CPU, which only ops.dispatch can give it up to. */
INLINE void check_fit(struct task_struct *p, __u32 cpu, __u64 now)
{
	const struct running *running = &cpu_ctx(cpu)->running;

	if (running->misfit && place_should_leave(p, cpu, running->works_for.id, now))
		ask_for_dispatch(cpu);
}

/* A thread that yields straight after ops.running is beginning a job. If nobody has come since, it stays. */
INLINE bool is_beginning_job(const struct cpu_ctx *c, __u64 now)
{
	return c->running.served && now < c->running.started_ns + JUST_STARTED_NS && is_undisturbed(c) &&
	       !job_is_open(&reservation_ctx(c->running.works_for.id)->job);
}

/*
 * A move from another CPU's run queue drops our lock for a moment. Meanwhile ops.enqueue may dispatch a waker
 * here, and a change of class may stop prev, so both are looked at after the last move.
 */
void OP(dispatch, __s32 cpu, struct task_struct *prev)
{
	struct contender contender = { NO_ID, NEVER };
	struct cpu_ctx *c = cpu_ctx(cpu);
	__u64 now = bpf_ktime_get_ns();
	struct task_ctx *t;
	enum pick pick;

	c->incoming = c->asked_for_dispatch = c->fair.inserted = c->fair.in_turn = c->fetched = false;
	c->fair.gives_up = c->turn.sound_leads = false;
	if (c->kicked)
		store_release(c->kicked, false);
	if (prev && is_beginning_job(c, now)) {
		set_slice(prev, run_begin_job(cpu, now));
		check_fit(prev, cpu, now);
		return;
	}
	if (now >= stall_check_ns)
		stall_check(now);
	if (c->holder_tid && lock_fetch_holder(cpu, now))
		c->incoming = true;
	if (c->incoming)
		return;
	t = prev && c->running.busy && (prev->scx.flags & SCX_TASK_QUEUED) ? task_ctx(prev) : NULL;
	if (t)
		reconsider(prev, t, now, &contender);
	if (c->has_posts || now >= c->servers.renewal_ns)
		server_collect(cpu, now);
	if (c->fair.was_robbed)
		tree_reweigh(cpu);
	if (now >= c->fair.unthrottle_ns) {
		tree_unthrottle(cpu, now);
		c->balance.due_ns = 0;
	}
	pick = pick_next(cpu, contender.id, contender.vtime, now);
	c->incoming |= pick == PICK_OTHER;
	if (c->incoming)
		return;

	if (t && pick == PICK_PREV && c->running.busy) {
		c->running.rescued = false;
		run_thread(prev, t, now, contender.id != NO_ID);
		check_fit(prev, cpu, now);
	} else if (!c->running.busy) {
		run_idle(cpu, now);
		/* Queued while a move that then failed had dropped our lock. The kernel would let us idle. */
		if (c->fair.inserted || pick == PICK_PREV || c->servers.edf_count || c->servers.fair_count)
			ask_for_dispatch(cpu);
	}
}

void OP(running, struct task_struct *p)
{
	struct task_ctx *t = task_ctx(p);
	__u64 now = bpf_ktime_get_ns();
	__u32 cpu = cpu_of(p);
	struct cpu_ctx *c = cpu_ctx(cpu);
	bool served = false;

	if (alarm_has_cut_in(cpu, p))
		return;
	c->incoming = false;
	if (!t)
		return;
	if (now > c->running.charged_ns + SWITCH_NS)
		run_charge_cpu(cpu, now);
	/*
	 * It has yet to compete if the kernel ran its local queue without asking ops.dispatch, if it was
	 * fetched out of turn, or if a change of its affinity or policy has stopped and started it in place.
	 */
	if (c->kicked || c->fetched || t->stopped)
		ask_for_dispatch(cpu);
	if (c->fetched)
		t->fetched_ns = now;
	c->fetched = t->stopped = false;
	/* This CPU was woken to steal a thread and may have got another, so a second idle CPU is called. */
	if (c->called_by)
		select_call_for_first(exchange(c->called_by, 0) - 1, now);
	c->running.started_ns = now;
	c->running.bursty = t->bursty;
	c->running.confined = (__u32)p->nr_cpus_allowed <= cpu_count / 2;
	c->running.last_burst_ns = t->last_burst_ns;
	c->running.rescued = stall_waited_ns(p) >= STALL_NS;
	c->contended_tid = 0;
	stop_waiting(t);

	if (may_be_member(t)) {
		served = member_update(p, t, now, false) && !c->running.rescued;
		helper_starts(t);
	}
	if (served) {
		server_enqueue(cpu, t->works_for.id, now);
		/* Threads that were queued together may all have been offered to this CPU. */
		place_offer_first(t->works_for.id, now);
	}
	run_thread(p, t, now, served);
	check_fit(p, cpu, now);
}

INLINE void leave_server(__u32 cpu, __u32 id, __u64 now)
{
	if (reservation_queued(id)) {
		server_enqueue(cpu, id, now);
		return;
	}
	server_dequeue(cpu, id);
	if (reservation_ctx(id)->running)
		place_recall_misfit(cpu, id);
}

/* An exit leaves its debt to the next fork, or a chain of short processes would never pay. */
INLINE void note_sleep(struct task_struct *p, struct task_ctx *t, struct reservation_ref worked_for)
{
	struct node *node = node_at(t->node);

	t->stopped = true;
	t->last_burst_ns = cpu_ctx(cpu_of(p))->running.last_burst_ns = t->burst_ns;
	t->burst_ns = 0;
	if (p->flags & PF_EXITING) {
		node->heir_vtime = t->vtime;
		node->heir_weight = t->weight;
	}
	if (t->joined)
		fair_leave(t, cpu_of(p));
	if (ref_is_live(worked_for) && settings.inheritance &&
	    job_is_open(&reservation_ctx(worked_for.id)->job)) {
		t->waited_for = worked_for;
		lock_note_sleep(p, t);
	}
}

void OP(stopping, struct task_struct *p, bool runnable)
{
	struct task_ctx *t = task_ctx(p);
	__u64 now = bpf_ktime_get_ns();
	__u32 cpu = cpu_of(p);
	struct cpu_ctx *c = cpu_ctx(cpu);
	struct reservation_ref worked_for = c->running.works_for;
	bool served = c->running.served;

	if (!t || !c->running.busy)
		return;
	run_charge(p, t, now, runnable ? CHARGE_STOPS : CHARGE_SLEEPS);
	/* One that is preempted at once, by the thread that it woke, never gets to sleep. */
	t->bursty |= !runnable || now < c->running.started_ns + JUST_STARTED_NS;
	/* If a higher class took the CPU, a slice would make the kernel keep the thread from our queues. */
	if (runnable) {
		set_slice(p, 0);
		return;
	}
	t->slept_ns = now;
	note_sleep(p, t, worked_for);
	if (served)
		leave_server(cpu, worked_for.id, now);
}

/* libgrace begins a job with a yield, so that ops.dispatch sees it and sets the speed. */
bool OP(yield, struct task_struct *from)
{
	struct task_ctx *t = cpu_ctx(cpu_of(from))->running.works_for.generation ? NULL : task_ctx(from);

	if (t)
		t->yielded = true;
	set_slice(from, 0);
	return false;
}

void OP(set_cpumask, struct task_struct *p, const struct cpumask *mask UNUSED)
{
	struct task_ctx *t = task_ctx(p);

	if (!t)
		return;
	member_refresh(p, t);
	if (t->member_of.generation)
		event_notify_once(EVENT_AFFINITY, t->member_of.id,
				  &reservation_counters(t->member_of.id)->affinity_seq,
				  reservation_plan(t->member_of.id)->affinity_seq);
}

__s32 SLEEPABLE_OP(init_task, struct task_struct *p, struct scx_init_task_args *args)
{
	/* Without memory for this the thread still runs, in turn. Failing would fail its fork. */
	struct task_ctx *t = task_ctx_create(p);

	if (!t)
		return 0;
	*t = (struct task_ctx){ .is_new = args->fork, .bursty = true, .last_burst_ns = FAIR_SLICE_NS };
	return member_init(p, t, args->fork);
}

/* The thread leaves our class, and may do so while it waits. */
void OP(disable, struct task_struct *p)
{
	struct task_ctx *t = task_ctx(p);

	if (!t)
		return;
	stop_waiting(t);
	if (t->joined)
		fair_leave(t, NO_ID);
	member_leave(t, bpf_ktime_get_ns());
}

void OP(cpu_online, __s32 cpu)
{
	cpu_ctx(cpu)->offline = false;
	event_notify(EVENT_HOTPLUG, 0, cpu);
}

/* The kernel no longer asks us what this CPU should run. */
void OP(cpu_offline, __s32 cpu)
{
	cpu_ctx(cpu)->offline = true;
	stall_check_soon();
	event_notify(EVENT_HOTPLUG, 0, cpu);
}

void OP(dump_cpu, struct scx_dump_ctx *dump UNUSED, __s32 cpu, bool idle)
{
	static char format[] = "grace: busy=%u tier=%u reservation=%u servers=%u+%u fair=%u turn=%u khz=%u\n";
	const struct cpu_ctx *c = cpu_ctx(cpu);
	unsigned long long values[] = {
		c->running.busy,      c->running.tier,       c->running.works_for.generation,
		c->servers.edf_count, c->servers.fair_count, c->fair.queued,
		c->turn.owed,         c->speed.real_khz,
	};

	if (!idle)
		scx_bpf_dump_bstr(format, values, sizeof(values));
}

GLOBAL int init_cpu(__u32 cpu)
{
	struct cpu_ctx *c = cpu_ctx(cpu);

	__builtin_memset(c, 0, sizeof(*c));
	c->offline = !cpu_is_online(cpu);
	c->fair.unthrottle_ns = NEVER;
	c->fair.capacity_q10 = c->fair.useful_q10 = Q10;
	return node_init(cpu) ?: server_init(cpu) ?: alarm_init(cpu);
}

/* The maps outlast a detach, and the kernel's queues do not. */
__s32 SLEEPABLE_OP(init)
{
	int error = scx_bpf_create_dsq(STALLED_DSQ, -1);
	__u32 i;

	cgroup_init();
	bpf_for(i, 0, cpu_count)
		error = error ?: init_cpu(i);
	bpf_for(i, 0, GRACE_TASKS_MAX) {
		error = error ?: scx_bpf_create_dsq(reservation_dsq(i), -1);
		reservation_counters(i)->queued = 0;
		job_init(i);
	}
	exit_info.kind = SCX_EXIT_NONE;
	return error;
}

void OP(exit, struct scx_exit_info *info)
{
	__u32 cpu;

	bpf_for(cpu, 0, cpu_count)
		cpu_ctx(cpu)->alarm_ns = 0;
	if (may_probe_memory) {
		bpf_probe_read_kernel_str(exit_info.reason, sizeof(exit_info.reason), info->reason);
		bpf_probe_read_kernel_str(exit_info.message, sizeof(exit_info.message), info->msg);
		bpf_probe_read_kernel_str(exit_info.dump, sizeof(exit_info.dump), info->dump);
	}
	exit_info.kind = info->kind;
	event_notify(EVENT_EXIT, 0, 0);
}

SEC(".struct_ops.link")
struct sched_ext_ops grace_ops = {
	.select_cpu = (callback)grace_select_cpu,
	.enqueue = (callback)grace_enqueue,
	.dispatch = (callback)grace_dispatch,
	.running = (callback)grace_running,
	.stopping = (callback)grace_stopping,
	.yield = (callback)grace_yield,
	.set_cpumask = (callback)grace_set_cpumask,
	.init_task = (callback)grace_init_task,
	.disable = (callback)grace_disable,
	.cpu_online = (callback)grace_cpu_online,
	.cpu_offline = (callback)grace_cpu_offline,
	.dump_cpu = (callback)grace_dump_cpu,
	.init = (callback)grace_init,
	.exit = (callback)grace_exit,
	.flags = SCX_OPS_ENQ_LAST | SCX_OPS_ENQ_EXITING,
	.timeout_ms = WATCHDOG_MS,
	.name = "grace",
};
