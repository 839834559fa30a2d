// SPDX-License-Identifier: GPL-2.0-only
/* The sched_ext callbacks. docs/architecture.md says how the parts fit. */
#include "balance.h"
#include "relay.h"
#include "run.h"
#include "sweep.h"

char LICENSE[] SEC("license") = "GPL";

#define POSTED_NS (100 * NS_PER_MS)
#define PRELUDE_NS (20 * NS_PER_US)

#define OP(name, ...) SEC("struct_ops/" #name) BPF_PROG(grace_##name, ##__VA_ARGS__)
#define SLEEPABLE_OP(name, ...) SEC("struct_ops.s/" #name) BPF_PROG(grace_##name, ##__VA_ARGS__)

__s32 OP(select_cpu, struct task_struct *p, __s32 prev_cpu, __u64 wake_flags)
{
	struct thread *t = thread_of(p);
	__u32 home = NO_CPU;
	bool idle = false;
	__s32 cpu;

	if (t && is_member(t) && task_plan(t->slot)->jobs_from != JOBS_NONE) {
		home = task_plan(t->slot)->cpu;
		if (home >= cpu_count || !bpf_cpumask_test_cpu(home, p->cpus_ptr) || cpu_state(home)->offline)
			home = NO_CPU;
		else if (cpu_state(home)->slot != t->slot + 1)
			return (__s32)home;
	}
	/* A member whose sibling has their home may work beside it on an idle CPU, as best effort. */
	cpu = scx_bpf_select_cpu_dfl(p, prev_cpu, wake_flags, &idle);
	if (t)
		t->to_idle = idle;
	return idle || home == NO_CPU ? cpu : (__s32)home;
}

/*
 * A waker that is better than the running task, on its own run queue, skips the queues and ops.dispatch. Any
 * other CPU is only ever kicked: inserting into its local queue could race with a change of affinity.
 */
INLINE bool cut_in(struct task_struct *p, struct cpu_state *c, const struct standing *standing, __u64 flags)
{
	if (c->incoming) {
		c->recheck = true;
		return false;
	}
	c->incoming = true;
	c->incoming_tier = standing->tier;
	c->incoming_key = standing->key;
	p->scx.dsq_vtime = standing->key;
	queue_insert(p, SCX_DSQ_LOCAL, FAIR_SLICE_NS, flags);
	return true;
}

INLINE void enqueue_reserved(struct task_struct *p, struct thread *t, struct standing *standing, __u64 flags,
			     __u64 now)
{
	__u32 home = standing->home;
	struct cpu_state *c = cpu_state(home);
	bool here = home == cpu_of(p), woke = flags & SCX_ENQ_WAKEUP, better;
	bool overruns = standing->tier == TIER_OVERRUN;

	/* Among one task's threads, the one that has just woken is likely the short and urgent one. */
	standing->key -= woke && is_member(t) && c->slot == standing->slot;
	if (c->incoming)
		better = c->incoming_tier == TIER_FAIR || standing->key < c->incoming_key;
	else if (c->busy && c->tier == TIER_FAIR)
		better = !c->fair_turn || !c->reserved_waits;
	else
		better = !c->busy || standing->key < c->key;

	if (cpu_count > 1 && (t->displaced || cpu_is_taken(home))) {
		call_for_help(p, home);
	} else if (woke && here && better && !c->reserved_waits) {
		bool spare = spares_waker(t, c, now);

		if (spare) {
			task_state(t->slot)->job.spared = true;
			/* The alarm ends the moment, and no tick before it. */
			bpf_get_current_task_btf()->scx.slice = RESERVED_SLICE_NS;
			alarm_set(home, now, now + BURST_NS);
		}
		if (cut_in(p, c, standing, spare ? 0 : SCX_ENQ_PREEMPT))
			return;
	}
	queue_insert_sorted(p, reserved_queue(home), FAIR_SLICE_NS, standing->key, 0);
	if (overruns)
		sweep_at_renewal(c, standing);

	/* The first waiter also needs the running task's budget timed, and an overrun its own renewal. */
	if (!here || (flags & SCX_ENQ_LAST) || (c->busy && (better || overruns || !c->reserved_waits)))
		scx_bpf_kick_cpu(home, SCX_KICK_PREEMPT);
	c->recheck |= c->incoming && better;
	c->reserved_waits = true;
	c->waiting_ns = c->waiting_ns ?: now;
	if (!here)
		c->posted_ns = now;
}

INLINE void enqueue_fair(struct task_struct *p, struct thread *t, struct standing *standing, __u64 flags,
			 __u64 now)
{
	__u32 cpu = cpu_of(p);
	struct cpu_state *c = cpu_state(cpu);
	bool against_fair = c->tier == TIER_FAIR;

	fair_place(t, cpu, c);
	standing->tier = TIER_FAIR;
	standing->key = t->vtime;
	if ((flags & SCX_ENQ_WAKEUP) && !c->incoming) {
		bool preempts = !c->busy ? t->to_idle : against_fair && fair_preempts(p, t, c, now);

		if (preempts || (against_fair && fair_follows(t, c))) {
			cut_in(p, c, standing, preempts ? SCX_ENQ_PREEMPT : 0);
			if (!preempts && !standing->slot)
				relay_offer(p, t, c);
			return;
		}
	}

	queue_insert_sorted(p, fair_queue(cpu), FAIR_SLICE_NS, t->aged ? aged_key(t) : t->vtime, 0);
	if (standing->home != NO_CPU)
		sweep_at_renewal(c, standing);
	if ((flags & SCX_ENQ_LAST) || (c->busy && !against_fair && !c->fair_waits) ||
	    (c->busy && standing->home != NO_CPU))
		scx_bpf_kick_cpu(cpu, SCX_KICK_PREEMPT);
	c->fair_waits = true;
	c->fair_count++;
	c->waiting_ns = c->waiting_ns ?: now;
	call_for_help(p, cpu);
}

/* Like start() and stop(), out of line, so that a relay does not pay for saving its registers. */
STATIC void enqueue(struct task_struct *p, __u64 flags, __u64 now)
{
	struct thread *t = thread_of(p);
	struct standing standing;

	/* The thread's own CPU serves its local queue without a kick. */
	if (!t || this_cpu_is_offline()) {
		queue_insert(p, SCX_DSQ_LOCAL, FAIR_SLICE_NS, 0);
		return;
	}
	/* A change of priority or affinity queues a thread anew, but the watchdog keeps counting. */
	if (!t->queued_ns || (flags & SCX_ENQ_WAKEUP))
		t->queued_ns = now;
	t->aged = now > t->queued_ns + AGED_NS;
	if (flags & SCX_ENQ_WAKEUP) {
		if (is_member(t))
			member_wakes(t, p->pid, now);
		else if (settings.inheritance)
			note_wake_of_other(t);
	}
	standing_of(p, t, now, &standing);
	if (standing.tier == TIER_FAIR || t->aged ||
	    (t->to_idle && t->generation && standing.home != cpu_of(p)))
		enqueue_fair(p, t, &standing, flags, now);
	else
		enqueue_reserved(p, t, &standing, flags, now);
	t->to_idle = t->displaced = false;
}

void OP(enqueue, struct task_struct *p, __u64 flags)
{
	if (!(flags & SCX_ENQ_WAKEUP) || !relay_rejoin(p, cpu_state(cpu_of(p))))
		enqueue(p, flags, bpf_ktime_get_ns());
}

/* Looking a queue up is costly, so one that nothing has entered is not. What another CPU posts lands a little
 * later. */
INLINE void count_waiters(__u32 cpu, struct cpu_state *c, __u64 now)
{
	if (c->reserved_waits || now < c->posted_ns + POSTED_NS)
		c->reserved_waits = has_waiters(reserved_queue(cpu));
	if (c->fair_count)
		c->fair_count = scx_bpf_dsq_nr_queued(fair_queue(cpu));
	c->fair_waits = c->fair_count;
	c->waiting_ns = c->reserved_waits || c->fair_waits ? now : 0;
}

/* Whether the thread that has the CPU should keep it. */
INLINE bool keeps(const struct thread *t, const struct standing *standing, __u32 cpu,
		  const struct cpu_state *c)
{
	if (standing->tier != TIER_FAIR && standing->home == cpu)
		return !(c->fair_waits && c->fair_turn) &&
		       (!c->reserved_waits || standing->key <= first_key(reserved_queue(cpu)));
	/* Away from home, a reserved thread stays only while its home is not free for it. */
	if (standing->tier != TIER_FAIR)
		return !c->reserved_waits && !c->fair_waits &&
		       (cpu_state(standing->home)->slot == standing->slot || cpu_is_taken(standing->home));
	if (c->reserved_waits && !c->fair_turn)
		return false;
	return !c->fair_waits || (!t->yielded && fair_is_first(t, cpu));
}

INLINE bool pick(__u32 cpu, struct cpu_state *c, __u64 now)
{
	if (c->reserved_waits && !(c->fair_waits && c->fair_turn) && queue_take(reserved_queue(cpu)))
		return true;
	if (c->fair_waits && queue_take(fair_queue(cpu))) {
		c->fair_count -= c->fair_count > 0;
		return true;
	}
	/* No CPU idles on the word of a flag. */
	return queue_take(reserved_queue(cpu)) ||
	       (cpu_count > 1 && (queue_take(fair_queue(cpu)) || steal(cpu, now, 0)));
}

/* A member that yields straight after waking does so to begin a job, which can pay for the moment in between.
 */
INLINE bool is_about_to_begin(const struct cpu_state *c, __u64 now)
{
	return c->tier != TIER_FAIR && now < c->charged_ns + PRELUDE_NS && !is_paced(c);
}

void OP(dispatch, __s32 cpu, struct task_struct *prev)
{
	struct cpu_state *c = cpu_state(cpu);
	struct thread *t = prev && c->busy && (prev->scx.flags & SCX_TASK_QUEUED) ? thread_of(prev) : NULL;
	__u64 now = bpf_ktime_get_ns();
	struct standing standing;

	c->incoming = c->recheck = false;
	relay_break(c);
	c->dispatched_ns = now;
	if (t && !is_about_to_begin(c, now))
		charge(prev, t, cpu, c, now);
	if (abandoned)
		rescue_abandoned();
	sweep(cpu, c, now);
	if (t || now < c->posted_ns + POSTED_NS)
		count_waiters(cpu, c, now);
	if (c->reserved_waits)
		spent_sweep(cpu, now);

	if (!t) {
		if (!balance(cpu, c, now) && !pick(cpu, c, now)) {
			count_waiters(cpu, c, now);
			cpu_charge(cpu, now);
			run_idle(cpu, now);
		}
		return;
	}
	if (is_member(t) && task_plan(t->slot)->jobs_from == JOBS_FROM_PAGE)
		job_sync(t->slot, now);
	standing_of(prev, t, now, &standing);
	if (standing.tier == TIER_FAIR) {
		fair_place(t, cpu, c);
		t->group_weight_q10 = group_weight_q10(prev);
		t->bursty = c->bursty = false;
	}
	if (!balance(cpu, c, now) && keeps(t, &standing, cpu, c)) {
		if (standing.tier == TIER_FAIR)
			c->vtime = max_u64(c->vtime, t->vtime);
		run(prev, t, cpu, &standing, now);
	} else if (!scx_bpf_dsq_nr_queued(SCX_DSQ_LOCAL) && !pick(cpu, c, now)) {
		run_idle(cpu, now);
	}
	t->yielded = false;
}

STATIC void start(struct task_struct *p, __u32 cpu, struct cpu_state *c)
{
	struct thread *t = thread_of(p);
	__u64 now = bpf_ktime_get_ns();
	struct standing standing;

	if (!t)
		return;
	if (now > c->charged_ns + SWITCH_NS)
		cpu_charge(cpu, now);
	if (c->recheck)
		scx_bpf_kick_cpu(cpu, SCX_KICK_PREEMPT);
	c->incoming = c->recheck = false;
	t->queued_ns = 0;
	relay_restart(p, c);
	c->started_ns = now;
	c->bursty = t->bursty;
	if (c->waiting_ns)
		count_waiters(cpu, c, now);

	standing_of(p, t, now, &standing);
	if (t->aged)
		standing.tier = TIER_FAIR;
	if (standing.slot && is_member(t))
		task_state(t->slot)->awake = true;
	if (standing.tier == TIER_FAIR || standing.home != cpu) {
		/* A thread that was let past the queue for its age must not drag the clock after it. */
		bool in_turn = t->cpu == cpu && p->scx.dsq_vtime == t->vtime;

		fair_place(t, cpu, c);
		if (in_turn)
			c->vtime = max_u64(c->vtime, t->vtime);
	}
	run(p, t, cpu, &standing, now);
}

void OP(running, struct task_struct *p)
{
	__u32 cpu = cpu_of(p);
	struct cpu_state *c = cpu_state(cpu);

	if (!relay_take_over(p, c))
		start(p, cpu, c);
}

STATIC void stop(struct task_struct *p, __u32 cpu, struct cpu_state *c, bool runnable)
{
	struct thread *t = thread_of(p);
	__u64 now = bpf_ktime_get_ns();

	if (!t)
		return;
	charge(p, t, cpu, c, now);
	c->busy = false;
	c->slot = 0;
	c->stopped_ns = now;
	/* One that is cut off at once by the thread that it woke never gets to sleep. */
	t->bursty |= !runnable || now < c->started_ns + PRELUDE_NS;
	if (runnable) {
		/* A higher class took the CPU. With a slice left, the kernel would keep the thread from our
		 * queues. */
		t->displaced = p->scx.slice;
		p->scx.slice = 0;
	} else if (is_member(t)) {
		member_sleeps(t->slot, now);
	}
}

void OP(stopping, struct task_struct *p, bool runnable)
{
	__u32 cpu = cpu_of(p);
	struct cpu_state *c = cpu_state(cpu);

	if (!relay_hand_over(p, c, runnable))
		stop(p, cpu, c, runnable);
}

/* libgrace begins a job with a yield, and ops.dispatch does the rest. */
bool OP(yield, struct task_struct *from)
{
	struct thread *t = cpu_state(cpu_of(from))->tier == TIER_FAIR ? thread_of(from) : NULL;

	if (t)
		t->yielded = !is_member(t);
	from->scx.slice = 0;
	return false;
}

void OP(set_cpumask, struct task_struct *p, const struct cpumask *mask)
{
	struct thread *t = thread_of(p);
	struct task_state *s;

	if (!t || !is_member(t) || task_plan(t->slot)->cpu >= cpu_count ||
	    bpf_cpumask_test_cpu(task_plan(t->slot)->cpu, mask))
		return;
	s = task_state(t->slot);
	if (!s->moved)
		s->moved = notify(EVENT_AFFINITY, t->slot, 0);
}

__s32 SLEEPABLE_OP(init_task, struct task_struct *p, struct scx_init_task_args *args)
{
	/* Without memory for this the thread still runs, in turn. Failing would fail its fork. */
	struct thread *t = bpf_task_storage_get(&threads, p, NULL, BPF_LOCAL_STORAGE_GET_F_CREATE);

	if (t && args->fork) {
		t->cpu = bpf_get_smp_processor_id();
		t->vtime = cpu_state(t->cpu)->vtime;
		t->bursty = true;
		adopt_child(t);
	}
	return 0;
}

void OP(cpu_online, __s32 cpu)
{
	cpu_state(cpu)->offline = false;
	notify(EVENT_HOTPLUG, 0, cpu);
}

void OP(cpu_offline, __s32 cpu)
{
	__u32 other;

	cpu_state(cpu)->offline = true;
	cpu_state(cpu)->busy = false;
	abandoned = 1;
	bpf_for(other, 0, cpu_count)
		if (!cpu_state(other)->offline) {
			scx_bpf_kick_cpu(other, SCX_KICK_PREEMPT);
			break;
		}
	notify(EVENT_HOTPLUG, 0, cpu);
}

__s32 SLEEPABLE_OP(init)
{
	__u32 cpu;

	bpf_for(cpu, 0, cpu_count) {
		__u32 key = cpu;
		struct alarm *alarm = bpf_map_lookup_elem(&alarms, &key);
		int error = scx_bpf_create_dsq(reserved_queue(cpu), -1)
				    ?: scx_bpf_create_dsq(fair_queue(cpu), -1);

		if (error || !alarm)
			return error ?: -1;
		/* These fail harmlessly when we attach a second time. */
		bpf_timer_init(&alarm->timer, &alarms, CLOCK_MONOTONIC);
		bpf_timer_set_callback(&alarm->timer, on_alarm);
	}
	return 0;
}

void OP(exit, struct scx_exit_info *info)
{
	__u32 cpu;

	bpf_for(cpu, 0, cpu_count)
		cpu_state(cpu)->timer_ns = 0;
	bpf_probe_read_kernel_str(farewell.reason, sizeof(farewell.reason), info->reason);
	bpf_probe_read_kernel_str(farewell.message, sizeof(farewell.message), info->msg);
	bpf_probe_read_kernel_str(farewell.dump, sizeof(farewell.dump), info->dump);
	farewell.kind = info->kind;
	notify(EVENT_EXIT, 0, 0);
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
	.cpu_online = (callback)grace_cpu_online,
	.cpu_offline = (callback)grace_cpu_offline,
	.init = (callback)grace_init,
	.exit = (callback)grace_exit,
	.flags = SCX_OPS_ENQ_LAST | SCX_OPS_ENQ_EXITING,
	.timeout_ms = 5000,
	.name = "grace",
};
