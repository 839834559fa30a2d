// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each process's beats of frames and of sound. The daemon hears of a stream only once it is steady, so a
 * desktop that plays nothing never wakes it. Threads of one process take no lock here, and may lose a beat.
 */
#include "units.h"

/* Closer beats belong together: a frame's other surfaces, or the two wakes of one cycle of sound. */
#define BEAT_GAP_MIN_NS (2 * NS_PER_MS)
/* On 6.12, a thread whose time has already passed still sleeps for a moment. */
#define SLEEP_MIN_NS (200 * NS_PER_US)
#define RUSH_FRAMES 4
#define SEND_NS (2 * NS_PER_MS) /* from a timer to its frame */
#define UNTIMED_FRAMES 32       /* the share of untimed frames is a mean over about so many */
#define UNTIMED_MAX_Q10 (Q10 / 4)
/* A program that the daemon has passed over may have been reniced since. */
#define TELL_AGAIN_NS (2 * NS_PER_S)

/* On each process's first thread, from its first beat. */
struct {
	__uint(type, BPF_MAP_TYPE_TASK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct streams);
} streams SEC(".maps");

INLINE struct stream *stream_of(struct task_struct *p, enum stream_kind kind, __u64 flags)
{
	struct streams *all = bpf_task_storage_get(&streams, p->group_leader, NULL, flags);

	return all ? &all->of[mask_index(kind, STREAM_KINDS)] : NULL;
}

/* Beside a crowd, a player that has no reservation yet shows only a frame or two a second. */
INLINE __u64 gap_max_ns(enum stream_kind kind)
{
	const struct cpu_ctx *c = cpu_ctx(bpf_get_smp_processor_id());

	if (c->fair_waits && !c->running.served)
		return SILENCE_NS;
	return kind == STREAM_FRAMES ? FRAME_GAP_MAX_NS : SOUND_GAP_MAX_NS;
}

INLINE bool is_clocked(struct reservation_ref ref)
{
	return ref_is_live(ref) && reservation_plan(ref.id)->jobs_from == JOBS_FROM_CLOCK;
}

/*
 * A player that keeps up sleeps until each frame is due, and sends it at once. That holds at any rate,
 * whereas the rate that we find may be one that our own speed has forced on it. A program whose frames often
 * come otherwise is paced by its display, and no speed would change that.
 */
INLINE bool note_lateness(struct stream *s, __u64 now)
{
	bool untimed = now > s->beats[mask_index(s->count - 1, BEATS_KEPT)].timer_ns + SEND_NS;

	s->untimed_q10 = (s->untimed_q10 * (UNTIMED_FRAMES - 1) + untimed * Q10) / UNTIMED_FRAMES;
	return untimed && s->untimed_q10 < UNTIMED_MAX_Q10;
}

/* Frames that come much sooner than planned are of a faster film, whose speed has yet to be planned. */
INLINE void note_frame(struct stream *s, __u32 id, __u64 now)
{
	__u64 span_ns = now - s->beats[mask_index(s->count - 1 - RUSH_FRAMES, BEATS_KEPT)].time_ns;
	bool is_early = span_ns < (RUSH_FRAMES - 1) * reservation_plan(id)->period_ns;
	struct reservation_stats *stats = reservation_stats(id);

	stats->on_time_ns = now;
	stats->rush_frames = note_lateness(s, now) || is_early ? RUSH_FRAMES : sub_sat(stats->rush_frames, 1);
}

GLOBAL int stream_beat(struct task_struct *p TRUSTED, enum stream_kind kind, __u64 now)
{
	struct stream *s = stream_of(p, kind, BPF_LOCAL_STORAGE_GET_F_CREATE);
	struct task_ctx *t = task_ctx(p);
	__u64 gap_ns;

	if (!s || !t)
		return 0;
	gap_ns = sub_sat(now, s->beats[mask_index(s->count - 1, BEATS_KEPT)].time_ns);
	if (gap_ns < BEAT_GAP_MIN_NS)
		return 0;
	s->beats[mask_index(s->count, BEATS_KEPT)] = (struct beat){ now, s->timer_ns };
	s->timer_ns = 0;
	s->count++;
	s->run = gap_ns <= gap_max_ns(kind) ? s->run + 1 : 0;
	s->run_ns = s->run ? s->run_ns : now;

	if (s->run && is_clocked(t->member_of)) {
		reservation_stats(t->member_of.id)->active_ns = now;
		if (kind == STREAM_FRAMES)
			note_frame(s, t->member_of.id, now);
	}
	if (s->run < STEADY_BEATS || now < s->run_ns + STEADY_NS)
		return 0;
	s->steady_ns = now;
	if (s->told_ns < s->run_ns || now > s->told_ns + TELL_AGAIN_NS) {
		s->told_ns = now;
		event_notify(kind == STREAM_FRAMES ? EVENT_FRAMES : EVENT_SOUND, 0, p->tgid);
	}
	return 0;
}

GLOBAL int stream_note_sound_server(struct task_struct *p TRUSTED)
{
	struct stream *s = stream_of(p, STREAM_SOUND, BPF_LOCAL_STORAGE_GET_F_CREATE);

	if (s)
		s->is_server = true;
	return 0;
}

GLOBAL int stream_answer(__u32 client_pid, __u32 server_pid, bool repainted)
{
	struct task_struct *client = bpf_task_from_pid(client_pid);
	struct stream *s;

	if (!client)
		return 0;
	s = stream_of(client, STREAM_FRAMES, 0);
	if (s) {
		s->server_pid = server_pid ?: s->server_pid;
		s->repaints += repainted;
	}
	bpf_task_release(client);
	return 0;
}

GLOBAL bool stream_presents(struct task_struct *p TRUSTED, __u64 now)
{
	const struct stream *s = stream_of(p, STREAM_FRAMES, 0);

	return s && s->count && now < s->beats[mask_index(s->count - 1, BEATS_KEPT)].time_ns + SILENCE_NS;
}

GLOBAL int stream_note_partner(__u32 player_pid, __u32 partner_pid, __u64 now)
{
	struct task_struct *player = bpf_task_from_pid(player_pid);
	struct stream *s;

	if (!player)
		return 0;
	s = stream_of(player, STREAM_FRAMES, 0);
	if (s) {
		s->partner_pid = partner_pid;
		s->partner_ns = now;
	}
	bpf_task_release(player);
	return 0;
}

/* The waker is the sound server's thread, or a client's that answers it. */
INLINE struct reservation_ref waking_graph(void)
{
	struct reservation_ref ref = cpu_ctx(bpf_get_smp_processor_id())->running.works_for;

	return reservation_plan(ref.id)->role == ROLE_SOUND ? ref : (struct reservation_ref){ 0 };
}

/*
 * An interrupt's wake is put down to whatever it interrupted, which is seldom in a system call. So a wake is
 * taken for a timer's unless it comes from a call of the same process, of its display or of PipeWire.
 */
GLOBAL int stream_note_wake(struct task_struct *p TRUSTED, struct task_ctx *t NONNULL, __u64 now)
{
	struct task_struct *waker = bpf_get_current_task_btf();
	struct stream *frames = t->presents ? stream_of(p, STREAM_FRAMES, 0) : NULL;
	bool by_call = is_in_syscall(waker),
	     by_loop = by_call && is_data_loop(waker) && waker->cred->euid.val == p->cred->euid.val;
	bool by_sibling = by_call && waker->tgid == p->tgid;
	bool by_display = by_call && frames && (__u32)waker->tgid == frames->server_pid;
	bool is_sound;

	t->woken_by_timer = !by_loop && !by_sibling && !by_display;
	/* A call from a sibling only sets a stream up. */
	is_sound = by_loop || (is_data_loop(p) && !by_sibling);
	t->graph = by_loop && is_data_loop(p) ? waking_graph() : (struct reservation_ref){ 0 };
	if (is_sound) {
		t->sound_wakes = now < t->sound_ns + BEAT_GAP_MIN_NS ? t->sound_wakes + 1 : 0;
		t->sound_ns = now;
		stream_beat(p, STREAM_SOUND, now);
	} else if (frames && t->woken_by_timer && now >= t->slept_ns + SLEEP_MIN_NS) {
		frames->timer_ns = now;
		if (is_clocked(t->member_of))
			reservation_stats(t->member_of.id)->on_time_ns = now;
	}
	return 0;
}
