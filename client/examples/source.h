/* SPDX-License-Identifier: GPL-2.0-only */
/* One stream of a media file, read ahead so that a job's size is known before it begins. */
#pragma once

#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>

#include "options.h"

#define PACKETS_AHEAD 3

struct source {
	const struct options *options;
	AVFormatContext *file;
	AVFormatContext *repeat; /* the same file, for the passes after the first */
	AVStream *stream;        /* the video, or the sound if there is none */
	bool is_video;
	uint64_t period_ns; /* between frames, usually */
	AVPacket *ahead[PACKETS_AHEAD];
	unsigned ahead_count; /* 0 at the end */
	uint64_t read_count;
	bool ended;
	int error; /* why it ended early, already reported */
};

/* These two report their failures. */
int source_open(struct source *source, const struct options *options);
int source_open_decoder(const struct source *source, int lowres, AVCodecContext **ret);

void source_close(struct source *source);

/* Moves past ahead[0], and returns the time from it to the next packet. */
uint64_t source_advance(struct source *source);
