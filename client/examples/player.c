// SPDX-License-Identifier: GPL-2.0-only
/* grace-player: a player whose levels change how much of the decoding is done (the thesis's §6.3.1). */
#include <libavutil/avstring.h>

#include "output.h"
#include "pacer.h"
#include "source.h"
#include "tids.h"

enum {
	DEBLOCKS = 1,
	SHRINKS = 2,
	HAS_B_FRAMES = 4
};

struct mode {
	const char *name;
	double utility; /* on the scale of the thesis's Table 7.2 */
	unsigned needs;
	int lowres; /* halvings of the width and height */
	bool skip_deblocking, half_rate;
};

static const struct mode all_modes[] = {
	{ "full", 2.6 },
	{ "no-deblock", 2.5, DEBLOCKS, .skip_deblocking = true },
	{ "quarter-size", 2.4, SHRINKS, .lowres = 2 },
	{ "half-rate", 2.2, HAS_B_FRAMES, .lowres = 2, .skip_deblocking = true, .half_rate = true },
};

struct player {
	struct source source;
	struct pacer pacer;
	struct output *output;
	AVCodecContext *decoder;
	struct tids decoder_threads, output_threads;
	AVFrame *frame;
	uint64_t decoded;
	struct mode modes[LEVELS_MAX];
	struct level levels[LEVELS_MAX];
	unsigned level_count;
};

static void player_done(struct player *player)
{
	output_close(player->output);
	pacer_finish(&player->pacer);
	av_frame_free(&player->frame);
	avcodec_free_context(&player->decoder);
	source_close(&player->source);
}

/* The shortcuts that save this stream's decoder any work. */
static unsigned shortcuts(const AVCodecParameters *stream)
{
	unsigned b_frames = stream->video_delay ? HAS_B_FRAMES : 0;

	switch (stream->codec_id) {
	case AV_CODEC_ID_H264:
	case AV_CODEC_ID_HEVC:
	case AV_CODEC_ID_THEORA:
	case AV_CODEC_ID_VC1:
	case AV_CODEC_ID_VP8:
		return DEBLOCKS | b_frames;
	/* Others can shrink too, but a size starts at a key frame, and theirs can be many seconds apart. */
	case AV_CODEC_ID_MJPEG:
	case AV_CODEC_ID_MPEG1VIDEO:
	case AV_CODEC_ID_MPEG2VIDEO:
		return SHRINKS | b_frames;
	default:
		return b_frames;
	}
}

static void choose_levels(struct player *player)
{
	unsigned possible = shortcuts(player->source.stream->codecpar);

	for (size_t i = 0; i < FF_ARRAY_ELEMS(all_modes); i++) {
		struct mode mode = all_modes[i];

		if (mode.needs & ~possible)
			continue;
		if (!(possible & SHRINKS))
			mode.lowres = 0;
		player->modes[player->level_count] = mode;
		player->levels[player->level_count++] =
			(struct level){ mode.name, mode.utility, player->source.period_ns << mode.half_rate };
	}
}

/* FFmpeg does not name its threads, so they are taken to be those that appear meanwhile. */
static int open_decoder(struct player *player, int lowres)
{
	struct tids before = tids_since(NULL);
	int r = source_open_decoder(&player->source, lowres, &player->decoder);

	player->decoder_threads = tids_since(&before);
	return r;
}

static void open_output(struct player *player)
{
	const struct options *options = player->source.options;
	struct tids before = tids_since(NULL);

	player->output =
		output_open(player->decoder, options->input, options->queue, player->source.period_ns);
	player->output_threads = tids_since(&before);
}

static void reserve_for(struct player *player, const struct tids *threads)
{
	for (unsigned i = 0; i < threads->count; i++)
		pacer_add_thread(&player->pacer, threads->ids[i]);
}

/* NULL drains the decoder. A damaged packet is passed over, as in any player. */
static void decode(struct player *player, const AVPacket *packet)
{
	avcodec_send_packet(player->decoder, packet);
	while (avcodec_receive_frame(player->decoder, player->frame) >= 0) {
		output_frame(player->output, player->frame);
		player->decoded++;
	}
}

static int apply_mode(struct player *player, const struct mode *mode, const AVPacket *packet)
{
	if (mode->lowres != player->decoder->lowres && (packet->flags & AV_PKT_FLAG_KEY)) {
		int r;

		decode(player, NULL);
		r = open_decoder(player, mode->lowres);
		if (r < 0)
			return r;
		reserve_for(player, &player->decoder_threads);
	}
	player->decoder->skip_loop_filter = mode->skip_deblocking ? AVDISCARD_ALL : AVDISCARD_DEFAULT;
	player->decoder->skip_frame = mode->half_rate ? AVDISCARD_NONREF : AVDISCARD_DEFAULT;
	return 0;
}

/* A job is one frame, two at half rate, or a period's worth of sound. Returns 1 to go on. */
static int run_job(struct player *player)
{
	const struct mode *mode = &player->modes[player->pacer.level];
	struct source *source = &player->source;
	unsigned frames = 0, wanted = 1 + mode->half_rate;
	uint64_t length_ns = 0;

	pacer_begin_job(&player->pacer,
			source->ahead[0]->size + (mode->half_rate ? source->ahead[1]->size : 0));
	do {
		int r = source->error ?: apply_mode(player, mode, source->ahead[0]);

		if (r < 0)
			return r;
		decode(player, source->ahead[0]);
		length_ns += source_advance(source);
		frames++;
	} while (source->ahead_count && (source->is_video ? frames < wanted : length_ns < source->period_ns));
	pacer_end_job(&player->pacer, frames, length_ns);
	/* Shown at their deadlines, pictures are evenly spaced whatever they cost. */
	return output_present(player->output, player->pacer.deadline_ns);
}

static int play(struct player *player)
{
	int r = 1;

	while (r > 0 && pacer_wait(&player->pacer)) {
		if (player->source.ahead_count) {
			r = run_job(player);
			continue;
		}
		decode(player, NULL);
		output_present(player->output, player->pacer.deadline_ns + player->source.period_ns);
		if (!player->decoded)
			return say(-EBADMSG, "no frame of %s could be decoded: is it damaged or encrypted?",
				   player->source.options->input);
		break;
	}
	return r < 0 ? r : player->source.error;
}

int main(int argc, char **argv)
{
	const struct options options = parse_options(PLAYER, argc, argv);
	__attribute__((cleanup(player_done))) struct player player = { .frame = av_frame_alloc() };
	char name[64];
	int status;

	if (!player.frame)
		return say(EXIT_FAILURE, "out of memory");
	if (source_open(&player.source, &options) < 0 || open_decoder(&player, 0) < 0)
		return EXIT_FAILURE;
	choose_levels(&player);
	if (options.list_levels)
		return list_levels(player.levels, player.level_count);
	if (!options.no_display)
		open_output(&player);

	/* The name keys the stored profile, so it says what decides the cost. */
	snprintf(name, sizeof(name), player.source.is_video ? "player-%s-%dp" : "player-%s",
		 avcodec_get_name(player.decoder->codec_id), player.decoder->height);
	if (player.decoder_threads.count)
		av_strlcatf(name, sizeof(name), "-%ut", player.decoder_threads.count + 1);
	status = pacer_start(&player.pacer, &options, name, player.levels, player.level_count);
	if (status)
		return status;
	reserve_for(&player, &player.decoder_threads);
	reserve_for(&player, &player.output_threads);
	return play(&player) < 0;
}
