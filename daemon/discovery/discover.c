// SPDX-License-Identifier: GPL-2.0-only
#include "discovery/discover.h"

#include "discovery/family.h"
#include "discovery/rules.h"
#include "grace/clock.h"
#include "grace/pidfd.h"
#include "log.h"
#include "paths.h"
#include "platform/names.h"
#include "platform/priority.h"
#include "text/escape.h"

#define SETTLING_NS NS_PER_S /* after a change, in which a program is looked at more often */
#define SETTLING_CHECK_NS (100 * NS_PER_MS)
#define CHECK_NS (500 * NS_PER_MS)
#define PRIORITY_CHECK_NS (2 * NS_PER_S)
#define FORGET_NS (300 * NS_PER_S) /* what was learned of a program outlasts a pause this long */
#define DISCOVERED_A_USER 32

/* The first from this ID on, which it moves past. The loop's body may end any reservation. */
static struct follower *next_follower(const struct discovery *d, unsigned *id)
{
	while (*id < GRACE_TASKS_MAX)
		if (d->followers[(*id)++])
			return d->followers[*id - 1];
	return NULL;
}

#define for_each_follower(f, d)                              \
	for (unsigned f##_id = 0; f##_id < GRACE_TASKS_MAX;) \
		for (struct follower * f; (f = next_follower(d, &f##_id));)

/* Why a process is wanted. */
struct finding {
	enum stream_kind kind;
	enum role role;
	bool is_server;
	const char *reason;
};

static bool is_left_alone(const struct discovery *d, const struct process *process, bool is_server)
{
	const struct config *config = d->adopter->config;
	const struct rule *rule = rules_find(config, process->pid);

	return (!config->discovery && !is_server) || (rule && rule->forbids) || process->setuid ||
	       adopt_is_released(d->adopter, process->pid) ||
	       priority_is_lowered(SYSFS, PROCFS, process->pid);
}

static bool has_too_many(const struct discovery *d, uid_t uid)
{
	unsigned count = 0;

	for_each_reservation(reservation, d->adopter->admission->reservations)
		count += reservation->origin == ORIGIN_DISCOVERY && reservation->owner.uid == uid;
	return count >= DISCOVERED_A_USER;
}

/* A libgrace client may have reserved for any of its threads. */
static struct reservation *holder_of(const struct discovery *d, const struct process *process)
{
	const struct reservation_table *table = d->adopter->admission->reservations;

	for_each_reservation(reservation, table)
		if (reservation->owner.pid == process->pid)
			return reservation;
	return reservation_of_thread(table, process->pidfd);
}

static struct reservation *reserve(struct discovery *d, const struct process *process,
				   const struct finding *found)
{
	struct rule rule = { .target = GRACE_DEFAULT_TARGET };
	const struct adoption_request request = { &rule, process, ORIGIN_DISCOVERY, found->reason,
						  found->role };
	struct reservation *reservation;
	struct problem problem;
	struct names names;

	if (has_too_many(d, process->uid) || is_left_alone(d, process, found->is_server))
		return NULL;
	names_read(&names, process->pid);
	escape_text(rule.program, sizeof(rule.program), *names_main(&names) ? names_main(&names) : "?");
	if (adopt(d->adopter, &request, &reservation, &problem) >= 0)
		return reservation;
	log_debug("\"%s\" (process %d) runs as best effort: %s", rule.program, process->pid, problem.text);
	return NULL;
}

static struct follower *follow_process(struct discovery *d, const struct process *process,
				       const struct finding *found)
{
	struct reservation *reservation = holder_of(d, process) ?: reserve(d, process, found);
	struct follower *f;

	if (!reservation)
		return NULL;
	f = d->followers[reservation->id] ?: follower_new(reservation);
	if (!f) {
		if (reservation->origin == ORIGIN_DISCOVERY)
			admission_end(d->adopter->admission, reservation);
		return NULL;
	}
	follower_add_source(f, found->kind, process);
	return d->followers[reservation->id] = f;
}

static struct follower *follower_of(const struct discovery *d, pid_t pid, enum stream_kind kind)
{
	for_each_follower(f, d)
		if (pid && f->sources[kind].pid == pid && process_is_alive(f->sources[kind].pidfd))
			return f;
	return NULL;
}

/* Reserves for the process if it has no reservation yet. NULL if it has gone, or is to be left alone. */
static struct follower *follow(struct discovery *d, pid_t pid, const struct finding *found)
{
	struct follower *f = follower_of(d, pid, found->kind);
	struct process process;
	int fd = f ? -1 : open_pidfd(pid, 0);

	if (fd < 0)
		return f;
	if (process_identify(&process, fd) >= 0)
		f = follow_process(d, &process, found);
	close(fd);
	return f;
}

static bool needs_sound_server(const struct discovery *d)
{
	for_each_follower(f, d)
		if (follower_plays(f, STREAM_SOUND) && !f->serves_sound)
			return true;
	return false;
}

static void update(struct discovery *d, struct follower *f)
{
	follower_update(f, d->adopter, follower_of(d, f->display_pid, STREAM_FRAMES),
			f->serves_sound && needs_sound_server(d));
}

/* Xwayland has a display of its own, and so may a nested compositor. */
static void follow_displays(struct discovery *d, struct follower *f)
{
	static const struct finding display = { STREAM_FRAMES, ROLE_SCREEN, true,
						"it shows a reserved program's frames" };

	for (int depth = 0; depth < 3 && f->display_pid && follower_plays(f, STREAM_FRAMES); depth++) {
		struct follower *client = f;

		f = follow(d, f->display_pid, &display);
		if (!f || f == client)
			return;
		f->displays_ns = now_ns();
		update(d, f);
	}
}

static void follow_sound_servers(struct discovery *d)
{
	static const struct finding server = { STREAM_SOUND, ROLE_SOUND, true,
					       "it mixes a reserved program's sound" };

	while (d->sound_server_count && needs_sound_server(d)) {
		struct follower *f = follow(d, d->sound_servers[--d->sound_server_count], &server);

		if (f) {
			f->serves_sound = true;
			update(d, f);
		}
	}
}

static void note_sound_server(struct discovery *d, pid_t pid)
{
	for (unsigned i = 0; i < d->sound_server_count; i++)
		if (d->sound_servers[i] == pid)
			return;
	if (d->sound_server_count == SOUND_SERVERS_KEPT)
		d->sound_server_count = 0;
	d->sound_servers[d->sound_server_count++] = pid;
}

/* Once its streams have stopped, an event tells when they are back. */
static uint64_t next_check_ns(const struct follower *f)
{
	uint64_t age_ns = now_ns() - f->changed_ns;

	if (reservation_is_dormant(f->reservation))
		return sub_sat(FORGET_NS, age_ns) + CHECK_NS;
	if (f->reservation->origin != ORIGIN_DISCOVERY && !follower_plays(f, STREAM_FRAMES) &&
	    !follower_plays(f, STREAM_SOUND))
		return UINT64_MAX;
	return age_ns < SETTLING_NS ? SETTLING_CHECK_NS : CHECK_NS;
}

static void set_timer(struct discovery *d)
{
	uint64_t delay_ns = UINT64_MAX;

	for_each_follower(f, d)
		delay_ns = min_u64(delay_ns, next_check_ns(f));
	if (delay_ns != UINT64_MAX)
		timer_start(&d->timer, delay_ns);
}

static bool should_end(const struct discovery *d, const struct follower *f, bool reads_priority)
{
	const struct reservation *reservation = f->reservation;

	if (reservation->origin != ORIGIN_DISCOVERY)
		return false;
	if (reservation->paused && now_ns() > f->changed_ns + FORGET_NS)
		return true;
	return reads_priority &&
	       is_left_alone(d, &reservation->owner, reservation->role == ROLE_SCREEN || f->serves_sound);
}

static void check_all(struct discovery *d)
{
	bool reads_priority = now_ns() >= d->priorities_read_ns + PRIORITY_CHECK_NS;

	if (reads_priority)
		d->priorities_read_ns = now_ns();
	for_each_follower(f, d) {
		if (should_end(d, f, reads_priority)) {
			admission_end(d->adopter->admission, f->reservation);
		} else if (f->reservation->role != ROLE_SCREEN) {
			update(d, f);
			follow_displays(d, f);
		} else if (now_ns() > f->displays_ns + CHECK_NS) {
			update(d, f);
		}
	}
	follow_sound_servers(d);
	set_timer(d);
}

static void on_timer(void *d)
{
	check_all(d);
}

static bool is_sound_server(const struct discovery *d, pid_t pid)
{
	struct stream sound = { 0 };
	int fd = open_pidfd(pid, 0);

	if (fd < 0)
		return false;
	scheduler_read_stream(d->adopter->scheduler, fd, STREAM_SOUND, &sound);
	close(fd);
	return sound.is_server;
}

void discovery_add_partner(struct discovery *d, struct reservation *player, pid_t pid)
{
	int fd = pid && player->role == ROLE_VIDEO ? open_pidfd(pid, 0) : -1;
	struct process process;

	if (fd < 0)
		return;
	if (process_identify(&process, fd) >= 0 && process.uid == player->owner.uid &&
	    !holder_of(d, &process) && !is_left_alone(d, &process, true)) {
		log_debug("process %d works for \"%s\"", pid, player->name);
		family_add(player, &process, false);
	}
	close(fd);
}

void discovery_add_stream(struct discovery *d, pid_t pid, enum stream_kind kind)
{
	static const struct finding findings[] = {
		[STREAM_FRAMES] = { STREAM_FRAMES, ROLE_VIDEO, false, "it presents frames" },
		[STREAM_SOUND] = { STREAM_SOUND, ROLE_SOUND, false, "it plays sound" },
	};
	struct follower *f = follower_of(d, pid, kind);

	if (f && follower_plays(f, kind) && !f->reservation->paused)
		return;
	if (kind == STREAM_SOUND && is_sound_server(d, pid)) {
		note_sound_server(d, pid);
		if (!needs_sound_server(d))
			return;
	} else if (follow(d, pid, &findings[kind])) {
		/* Its next frames are worth the closer look. */
		f = follower_of(d, pid, kind);
		if (f && !f->reservation->paused)
			f->changed_ns = now_ns();
	} else {
		return;
	}
	check_all(d);
	f = follower_of(d, pid, STREAM_FRAMES);
	if (f)
		discovery_add_partner(d, f->reservation, follower_early_partner(f));
}

void discovery_reconfigure(struct discovery *d)
{
	d->priorities_read_ns = 0;
	check_all(d);
}

void discovery_forget(struct discovery *d, const struct reservation *reservation)
{
	struct follower *f = d->followers[reservation->id];

	if (!f)
		return;
	follower_count_frames(f, follower_of(d, f->display_pid, STREAM_FRAMES));
	follower_free(f);
	d->followers[reservation->id] = NULL;
}

void discovery_init(struct discovery *d, struct adopter *adopter)
{
	d->adopter = adopter;
	timer_init(&d->timer, adopter->event, on_timer, d);
}

void discovery_done(struct discovery *d)
{
	timer_done(&d->timer);
}
