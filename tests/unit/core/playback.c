// SPDX-License-Identifier: GPL-2.0-only
#include "core/playback.h"

#include "grace/math.h"
#include "unit.h"

#define ROUNDS 50
#define CHECK_S 0.5

/* A player, and a daemon that looks at it twice a second. */
static struct scene {
	struct stream stream;
	struct playback playback;
	double now_s, checked_s;
	unsigned lost;
} scene;
static struct seed seed = { { 73 } };

struct film {
	double fps, seconds;
	double skipped, replaced; /* shares of its frames */
	bool untimed;
};

static void begin(void)
{
	scene = (struct scene){ .now_s = 100 };
}

static void check(void)
{
	playback_update(&scene.playback, &scene.stream, scene.stream.repaints);
	scene.checked_s = scene.now_s;
}

static void send_frame(double timer_s, double delay_s, bool shown)
{
	struct stream *s = &scene.stream;

	s->beats[s->count++ % BEATS_KEPT] = (struct beat){ (scene.now_s + delay_s) * 1e9, timer_s * 1e9 };
	s->repaints += shown;
	s->run++;
	if (scene.now_s >= scene.checked_s + CHECK_S)
		check();
}

static void play(struct film film)
{
	for (unsigned frame = 0; frame < film.fps * film.seconds; frame++) {
		double fate = random_between(&seed, 0, 1);

		scene.now_s += 1 / film.fps;
		scene.lost += fate < film.skipped + film.replaced;
		if (fate >= film.skipped)
			send_frame(film.untimed ? 0 : scene.now_s, random_between(&seed, 0, 0.2) / film.fps,
				   fate >= film.skipped + film.replaced);
	}
	check();
}

static void assert_rate(double fps)
{
	assert_near(1e9 / scene.playback.period_ns, fps, 0.01 * fps);
}

static void assert_misses_true(double points)
{
	struct tally tally = playback_tally(&scene.playback);

	assert_true(tally.misses_known);
	assert_near(tally.missed, scene.lost, points / 100 * tally.frames);
}

TEST(the_rate_and_the_misses_are_those_of_the_film)
{
	for (unsigned round = 0; round < ROUNDS; round++) {
		struct film film = { random_between(&seed, 23, 240), 20, random_between(&seed, 0, 0.25),
				     random_between(&seed, 0, 0.25) };

		begin();
		play(film);
		assert_rate(film.fps);
		assert_misses_true(2);
	}
}

TEST(frames_that_are_replaced_before_the_rate_shows_count_too)
{
	for (unsigned round = 0; round < ROUNDS; round++) {
		begin();
		send_frame(scene.now_s, 0, true);
		play((struct film){ random_between(&seed, 50, 120), 3, .replaced = 0.4 });
		assert_misses_true(2);
	}
}

/* Its timers keep the film's rate, and its frames go out when the compositor is ready. */
TEST(so_do_those_that_a_slow_compositor_holds_back_from_the_start)
{
	for (unsigned round = 0; round < ROUNDS; round++) {
		double repaint_s = random_between(&seed, 1.3, 1.8) / 60;
		unsigned frames = 3 / repaint_s;

		begin();
		for (unsigned frame = 0; frame < frames; frame++) {
			scene.now_s += repaint_s;
			send_frame(floor(scene.now_s * 60) / 60, 0, true);
			check();
		}
		scene.lost = lround(frames * (repaint_s * 60 - 1));
		assert_rate(60);
		assert_misses_true(2);
	}
}

TEST(a_pause_is_no_miss)
{
	begin();
	for (int pause_s = 1; pause_s <= 64; pause_s *= 4) {
		play((struct film){ 30, 3 });
		scene.now_s += pause_s;
	}
	assert_rate(30);
	assert_misses_true(0);
}

TEST(it_follows_a_playlist_of_any_rates)
{
	static const double rates[] = { 24, 25, 30, 50, 60 };

	for (unsigned round = 0; round < 25; round++) {
		begin();
		play((struct film){ rates[round / 5], 20 });
		play((struct film){ rates[round % 5], 3 });
		assert_rate(rates[round % 5]);
		play((struct film){ rates[round % 5], 17 });
		assert_misses_true(3);
	}
}

TEST(a_player_that_falls_to_every_other_frame_keeps_its_rate)
{
	begin();
	play((struct film){ 60, 4, .skipped = 0.4 });
	play((struct film){ 30, 8 });
	assert_rate(60);
}

TEST(a_player_that_stretches_its_pace_misses_nothing)
{
	begin();
	for (int step = 0; step < 12; step++)
		play((struct film){ 28.8 + 0.1 * step, 0.25 });
	play((struct film){ 30, 5 });
	assert_rate(30);
	assert_misses_true(0);
}

TEST(steady_frames_need_no_timers)
{
	begin();
	play((struct film){ 60, 10, .replaced = 0.2, .untimed = true });
	assert_rate(60);
	assert_misses_true(2);
}

TEST(with_no_rate_the_misses_are_unknown)
{
	struct tally tally;

	begin();
	for (int frame = 0; frame < 500; frame++) {
		scene.now_s += 0.004 - 0.03 * log(random_between(&seed, 0.01, 1));
		send_frame(0, 0, true);
	}
	tally = playback_tally(&scene.playback);
	assert_false(tally.misses_known);
	assert_int_equal(tally.missed, 0);
	assert_in_range(tally.frames, 450, 500);
}

TEST(sound_has_the_period_of_its_buffers)
{
	begin();
	for (int buffer = 0; buffer < 20; buffer++) {
		scene.now_s += buffer % 5 ? 256 / 48000.0 : 0.002;
		send_frame(0, 0, true);
	}
	assert_near(playback_sound_period_ns(&scene.stream), 256e9 / 48000, 1e3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_rate_and_the_misses_are_those_of_the_film),
		cmocka_unit_test(frames_that_are_replaced_before_the_rate_shows_count_too),
		cmocka_unit_test(so_do_those_that_a_slow_compositor_holds_back_from_the_start),
		cmocka_unit_test(a_pause_is_no_miss),
		cmocka_unit_test(it_follows_a_playlist_of_any_rates),
		cmocka_unit_test(a_player_that_falls_to_every_other_frame_keeps_its_rate),
		cmocka_unit_test(a_player_that_stretches_its_pace_misses_nothing),
		cmocka_unit_test(steady_frames_need_no_timers),
		cmocka_unit_test(with_no_rate_the_misses_are_unknown),
		cmocka_unit_test(sound_has_the_period_of_its_buffers),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
