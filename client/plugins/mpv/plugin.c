// SPDX-License-Identifier: LGPL-2.1-or-later
/* mpv runs this on a thread of its own. It sleeps until the player or graced has news. */
#include <string.h>
#include <unistd.h>

#include "grace/clock.h"
#include "property.h"
#include "queue.h"
#include "session.h"
#include "shortcuts.h"

#define CLAIM "grace_claim"
#define LAST_HOOK 1000 /* after the scripts that set options for a file */
#define MEASURE_EVERY_NS (2 * NS_PER_S)

/* What a hook's or an observer's event is about. */
enum {
	ABOUT_SETTINGS,
	ABOUT_PICTURE,
	ABOUT_NEW_FILE,
	ABOUT_ENDING_FILE,
	ABOUT_ENDED_FILE
};

struct plugin {
	mpv_handle *mpv;
	struct session session;
	struct offer offer;
	struct film film;
	struct queue queue;
	struct shortcuts shortcuts;
	bool loaded;  /* a file's tracks are chosen */
	bool showing; /* its pictures, and no longer the last file's */
	bool stale;   /* the offer may be */
	bool serving; /* graced was there at the last look */
	bool seeks_b_frames;
	uint64_t measure_ns;
};

static const char *const settings[] = {
	"pause",
	"paused-for-cache",
	"seeking",
	"eof-reached",
	"idle-active",
	"speed",
	"seekable",
	"untimed",
	"stream-record",
	"hwdec-current",
	"zimg-scaler",
	"vd-queue-max-samples",
	"vd-queue-max-bytes",
	"vd-queue-max-secs",
};

/* Observing this wakes us for most frames, so it lasts only until the first B frame. */
static void seek_b_frames(struct plugin *p, bool seeks)
{
	if (seeks && !p->seeks_b_frames)
		mpv_observe_property(p->mpv, ABOUT_PICTURE, "video-frame-info/picture-type",
				     MPV_FORMAT_STRING);
	else if (!seeks && p->seeks_b_frames)
		mpv_unobserve_property(p->mpv, ABOUT_PICTURE);
	p->seeks_b_frames = seeks;
}

static void on_picture(struct plugin *p, const mpv_event_property *type)
{
	if (p->seeks_b_frames && type->format == MPV_FORMAT_STRING && !strcmp(*(char **)type->data, "B"))
		p->stale = p->film.has_b_frames = true;
}

/* The decoder is made next. mpv advises against a queue for one that may be hardware. */
static void prepare_file(struct plugin *p)
{
	if (film_is_watched(p->mpv) && film_has_moving_track(p->mpv))
		session_reach(&p->session);
	else
		session_end(&p->session);
	queue_want(p->mpv, &p->queue,
		   session_is_connected(&p->session) && property_is_among(p->mpv, "hwdec", "no"));
	queue_note_new_decoder(p->mpv, &p->queue);
}

/* The decoder is gone, so restoring its options restarts nothing. */
static void end_file(struct plugin *p)
{
	shortcuts_end_file(p->mpv, &p->shortcuts);
	queue_end_file(p->mpv, &p->queue);
	seek_b_frames(p, false);
	p->film = (struct film){ 0 };
	p->loaded = p->showing = false;
}

static void on_hook(struct plugin *p, const mpv_event *event)
{
	if (event->reply_userdata == ABOUT_NEW_FILE)
		prepare_file(p);
	else if (event->reply_userdata == ABOUT_ENDING_FILE)
		p->loaded = false; /* or a file that is half gone would look like one with no video */
	else
		end_file(p);
	mpv_hook_continue(p->mpv, ((mpv_event_hook *)event->data)->id);
}

/* Returns false when mpv quits. */
static bool read_events(struct plugin *p)
{
	for (;;) {
		const mpv_event *event = mpv_wait_event(p->mpv, 0);

		switch (event->event_id) {
		case MPV_EVENT_NONE:
			return true;
		case MPV_EVENT_SHUTDOWN:
			return false;
		case MPV_EVENT_HOOK:
			on_hook(p, event);
			break;
		case MPV_EVENT_PROPERTY_CHANGE:
			if (event->reply_userdata == ABOUT_PICTURE)
				on_picture(p, event->data);
			else
				p->stale = true;
			break;
		case MPV_EVENT_FILE_LOADED:
			p->stale = p->loaded = true;
			break;
		case MPV_EVENT_PLAYBACK_RESTART:
			p->stale = p->showing = true;
			break;
		case MPV_EVENT_VIDEO_RECONFIG:
			p->stale = true;
			break;
		default:
			break;
		}
	}
}

static void withdraw(struct plugin *p)
{
	p->offer = (struct offer){ .film = p->offer.film };
	session_end(&p->session);
	queue_want(p->mpv, &p->queue, false);
}

/* Between two files the last offer stands, so that the task lasts through a playlist. */
static void renew_offer(struct plugin *p)
{
	mpv_handle *mpv = p->mpv;

	if (!p->loaded) {
		if (property_flag(mpv, "idle-active"))
			withdraw(p);
		return;
	}
	if (!film_is_watched(mpv) || !film_is_moving(mpv)) {
		withdraw(p);
		return;
	}
	p->offer.film += film_read(mpv, &p->film, shortcuts_switch_stream(mpv, &p->shortcuts));
	if (!p->film.track)
		return;
	queue_want(mpv, &p->queue, p->serving && p->film.in_software);
	seek_b_frames(p, p->serving && p->showing && p->film.in_software && !p->film.has_b_frames);
	p->offer.period_ns = offer_period_ns(film_fps(&p->film) * property_number(mpv, "speed"));
	p->offer.shortcuts = shortcuts_that_work(mpv, &p->shortcuts, &p->film);
	p->offer.queue = queue_periods(mpv, &p->queue, &p->film);
	p->offer.paused = film_is_paused(mpv);
	/* A new decoder seeks too, and that work would make its level look dear. */
	p->offer.seeking = property_flag(mpv, "seeking");
}

/* A pause costs nothing at any level, so a change waits for play. A recording keeps the decoder that it began
 * with. */
static void follow_level(struct plugin *p)
{
	unsigned changed = session_shortcuts(&p->session) ^ p->shortcuts.taken;

	if (changed && property_is_set(p->mpv, "stream-record"))
		changed &= ~NEW_DECODER;
	if (!changed || !p->loaded || !p->film.track || p->offer.paused)
		return;
	shortcuts_take(p->mpv, &p->shortcuts, &p->film, p->shortcuts.taken ^ changed);
	if (changed & NEW_DECODER)
		queue_note_new_decoder(p->mpv, &p->queue);
}

static void schedule_measure(struct plugin *p)
{
	if (!p->film.track || p->offer.paused || p->shortcuts.taken & FEWER_FRAMES) {
		p->measure_ns = NEVER_NS;
		p->film.estimated_fps = 0;
	} else if (now_ns() >= p->measure_ns || p->measure_ns == NEVER_NS) {
		p->measure_ns = now_ns() + MEASURE_EVERY_NS;
	}
}

static void act(struct plugin *p)
{
	if (now_ns() >= p->measure_ns)
		p->stale |= film_measure_rate(p->mpv, &p->film);
	if (p->stale || p->serving != session_is_connected(&p->session)) {
		p->stale = false;
		p->serving = session_is_connected(&p->session);
		renew_offer(p);
		session_offer(&p->session, &p->offer);
	}
	follow_level(p);
	schedule_measure(p);
}

static void run(mpv_handle *mpv, int wakeup_fd)
{
	struct plugin p = { .mpv = mpv, .session = { "mpv", shortcut_list }, .measure_ns = NEVER_NS };
	char wakeups[256];

	queue_init(&p.queue);
	shortcuts_init(&p.shortcuts);
	for (size_t i = 0; i < sizeof(settings) / sizeof(*settings); i++)
		mpv_observe_property(mpv, ABOUT_SETTINGS, settings[i], MPV_FORMAT_STRING);
	for (int i = 0; i < OPTION_COUNT; i++)
		mpv_observe_property(mpv, ABOUT_SETTINGS, p.shortcuts.options[i].option, MPV_FORMAT_STRING);
	mpv_hook_add(mpv, ABOUT_NEW_FILE, "on_preloaded", LAST_HOOK);
	mpv_hook_add(mpv, ABOUT_ENDING_FILE, "on_unload", 0);
	mpv_hook_add(mpv, ABOUT_ENDED_FILE, "on_after_end_file", 0);
	/* `load-script` may bring us in during a film. */
	p.loaded = p.showing = property_is_set(mpv, "time-pos");
	if (p.loaded)
		queue_note_new_decoder(mpv, &p.queue);

	while (read_events(&p)) {
		act(&p);
		session_wait(&p.session, wakeup_fd, p.measure_ns);
		while (read(wakeup_fd, wakeups, sizeof(wakeups)) == sizeof(wakeups))
			;
	}
	session_end(&p.session);
	end_file(&p);
}

/* mpv gives a name to one client only, so of several copies of this plugin one gets it. */
static mpv_handle *claim_player(mpv_handle *mpv)
{
	mpv_handle *claim = mpv_create_weak_client(mpv, CLAIM);

	if (claim && strcmp(mpv_client_name(claim), CLAIM) != 0) {
		mpv_destroy(claim);
		return NULL;
	}
	for (int event = 0; claim && event <= MPV_EVENT_HOOK; event++)
		mpv_request_event(claim, event, 0);
	return claim;
}

__attribute__((visibility("default"))) int mpv_open_cplugin(mpv_handle *mpv);

int mpv_open_cplugin(mpv_handle *mpv)
{
	mpv_handle *claim = claim_player(mpv);
	int wakeup_fd = claim ? mpv_get_wakeup_pipe(mpv) : -1;

	if (wakeup_fd >= 0)
		run(mpv, wakeup_fd);
	mpv_destroy(claim);
	return 0;
}
