// SPDX-License-Identifier: GPL-2.0-only
#include "discovery/follow.h"

#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/adoption.h"
#include "grace/clock.h"
#include "log.h"

/* A compositor's budget is for one refresh of a common screen, so it runs ahead of slower video. */
#define SCREEN_PERIOD_NS (NS_PER_S / 60)
#define EVIDENCE_NS \
	(300 * NS_PER_MS) /* start-up is heavy in any program, and a player waits for its first frame */
#define LIGHT_SHARE 0.06  /* of the strongest CPU */
#define SAME_PERIOD 0.25  /* what was learned at a period this near still holds */
#define JITTER 0.02       /* and one this near is not worth a new budget */

struct follower *follower_new(struct reservation *reservation)
{
	struct follower *f = calloc(1, sizeof(*f));

	if (f)
		*f = (struct follower){ .reservation = reservation, .changed_ns = now_ns() };
	return f;
}

void follower_free(struct follower *f)
{
	for (unsigned kind = 0; kind < STREAM_KINDS; kind++)
		if (f->sources[kind].pid)
			close(f->sources[kind].pidfd);
	free(f);
}

static bool is_recent(uint64_t time_ns)
{
	return time_ns && now_ns() < time_ns + SILENCE_NS;
}

bool follower_plays(const struct follower *f, enum stream_kind kind)
{
	return is_recent(f->sources[kind].steady_ns);
}

/* All zeros if it has none. */
static void read_stream(const struct follower *f, enum stream_kind kind, struct stream *ret)
{
	*ret = (struct stream){ 0 };
	if (f->sources[kind].pid)
		scheduler_read_stream(f->reservation->table->scheduler, f->sources[kind].pidfd, kind, ret);
}

void follower_add_source(struct follower *f, enum stream_kind kind, const struct process *process)
{
	struct stream_source *source = &f->sources[kind];
	struct stream stream;
	int fd;

	if (source->pid && process_is_alive(source->pidfd) &&
	    (source->pid == process->pid || follower_plays(f, kind)))
		return;
	fd = fcntl(process->pidfd, F_DUPFD_CLOEXEC, 3);
	if (fd < 0)
		return;
	if (source->pid)
		close(source->pidfd);
	*source = (struct stream_source){ process->pid, fd };
	read_stream(f, kind, &stream);
	if (kind == STREAM_FRAMES)
		playback_begin(&f->playback, &stream);
}

pid_t follower_early_partner(const struct follower *f)
{
	struct stream frames;

	read_stream(f, STREAM_FRAMES, &frames);
	return is_recent(frames.partner_ns) ? (pid_t)frames.partner_pid : 0;
}

void follower_count_frames(struct follower *f, const struct follower *display)
{
	struct stream frames, relayed = { 0 };

	read_stream(f, STREAM_FRAMES, &frames);
	if (!frames.count)
		return;
	if (display && !frames.repaints)
		read_stream(display, STREAM_FRAMES, &relayed);
	playback_update(&f->playback, &frames, frames.repaints ?: relayed.repaints);
	f->sources[STREAM_FRAMES].steady_ns = frames.steady_ns;
	f->display_pid = (pid_t)frames.server_pid;
	f->reservation->frames = playback_tally(&f->playback);
}

static enum role role_of(const struct follower *f, bool needed)
{
	const struct reservation *reservation = f->reservation;
	bool sounds = follower_plays(f, STREAM_SOUND) && (needed || !f->serves_sound);

	if (is_recent(f->displays_ns))
		return ROLE_SCREEN;
	if (reservation->role == ROLE_SCREEN && reservation->origin == ORIGIN_DISCOVERY)
		return ROLE_NONE;
	/* After a pause the sound is back first. */
	if (follower_plays(f, STREAM_FRAMES) ||
	    (sounds && reservation->role == ROLE_VIDEO && (reservation->paused || is_recent(f->changed_ns))))
		return ROLE_VIDEO;
	return sounds ? ROLE_SOUND : ROLE_NONE;
}

struct pacing {
	enum pacer pacer;
	uint64_t period_ns;
};

static bool is_buffered(const struct reservation *reservation)
{
	return reservation->role == ROLE_SOUND &&
	       (reservation->pacer == PACER_BUFFER || reservation->pacer == PACER_QUEUE);
}

/* Whether it does little but its sound. Others would hold up the quantum of every program beside them. */
static bool is_light(const struct reservation *reservation, const struct hardware *hardware)
{
	const struct level *level = reservation->levels;
	bool was_light = !is_buffered(reservation);

	if (reservation->queue > 1)
		return false;
	if (level->demand.jobs * level->period_ns < EVIDENCE_NS)
		return was_light;
	return level->demand.mean_kcycles * NS_PER_S / level->period_ns <
	       (was_light ? 2 : 1) * LIGHT_SHARE * hardware->machine.reference_khz;
}

static struct pacing pacing_of_sound(const struct follower *f, const struct hardware *hardware,
				     const struct stream *sound)
{
	const struct reservation *reservation = f->reservation;
	struct wake wakes[WAKES_KEPT];
	unsigned count;

	if (sound->is_server || is_light(reservation, hardware))
		return (struct pacing){ PACER_QUANTUM, playback_sound_period_ns(sound) };
	if (!is_buffered(reservation))
		return (struct pacing){ PACER_BUFFER, ADOPTION_PROVISIONAL_PERIOD_NS };
	count = scheduler_read_wakes(reservation->table->scheduler, reservation->id, 0,
				     reservation_stats(reservation).wakes, wakes, WAKES_KEPT);
	return (struct pacing){ PACER_BUFFER, playback_timer_period_ns(wakes, count, now_ns())
						      ?: reservation->levels->period_ns };
}

static struct pacing pacing_of(const struct follower *f, const struct hardware *hardware, enum role role,
			       const struct stream *sound)
{
	if (role == ROLE_SCREEN)
		return (struct pacing){ PACER_REFRESH, SCREEN_PERIOD_NS };
	if (role == ROLE_VIDEO)
		return (struct pacing){ PACER_FRAMES,
					f->playback.period_ns ?: ADOPTION_PROVISIONAL_PERIOD_NS };
	return pacing_of_sound(f, hardware, sound);
}

static void set_role(struct follower *f, struct adopter *a, enum role role, struct pacing pacing)
{
	struct reservation *reservation = f->reservation;
	uint64_t period_ns = reservation->period_given ? reservation->levels->period_ns : pacing.period_ns;

	reservation->pacer =
		reservation->queue > 1 && !pacer_is_in_chain(pacing.pacer) ? PACER_QUEUE : pacing.pacer;
	reservation_set_queue(reservation, reservation->queue);
	if (role != reservation->role ||
	    fabs((double)period_ns / reservation->levels->period_ns - 1) > SAME_PERIOD) {
		log_debug("\"%s\" has the role %s, and a period of %.2f ms", reservation->name,
			  role_name(role), period_ns / 1e6);
		f->changed_ns = now_ns();
		adopt_forget(a, reservation);
		reservation_set_role(reservation, role, period_ns);
		adapt_now(a->adaptation);
		return;
	}
	reservation->levels->period_ns = period_ns;
	if (fabs((double)period_ns / reservation->bandwidth.period_ns - 1) > JITTER)
		adapt_soon(a->adaptation);
}

void follower_update(struct follower *f, struct adopter *a, const struct follower *display, bool needed)
{
	struct reservation *reservation = f->reservation;
	struct stream sound;
	enum role role;

	follower_count_frames(f, display);
	read_stream(f, STREAM_SOUND, &sound);
	f->sources[STREAM_SOUND].steady_ns = sound.steady_ns;
	f->serves_sound = sound.is_server;
	/* A libgrace client knows its own jobs. It is followed only for the sake of its servers. */
	if (!reservation_is_adopted(reservation))
		return;

	role = role_of(f, needed);
	if (role && reservation->origin != ORIGIN_CLIENT) {
		set_role(f, a, role, pacing_of(f, a->admission->hardware, role, &sound));
	} else if (role && role != reservation->role && reservation->role != ROLE_VIDEO) {
		/* It stays video while its window is hidden, or it would forget its levels' costs. */
		reservation_note_role(reservation, role);
		reservation_repace(reservation);
		adapt_soon(a->adaptation);
	}
	if (reservation->origin == ORIGIN_DISCOVERY && reservation->paused != !role) {
		f->changed_ns = now_ns();
		admission_set_paused(a->admission, reservation, !role);
	}
}
