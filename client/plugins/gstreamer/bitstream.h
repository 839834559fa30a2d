/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the coded frames that no other refers to, which a decoder never misses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum codec {
	CODEC_OTHER,
	CODEC_H264,
	CODEC_HEVC,
	CODEC_MPEG2,
	CODEC_MPEG4
};

struct bitstream {
	enum codec codec;
	unsigned length_bytes; /* before each unit, or 0 if start codes part them */
	unsigned top_layer;    /* HEVC's highest temporal layer so far */
};

/* The data is one whole frame, and need not be valid. */
bool bitstream_is_disposable(struct bitstream *stream, const uint8_t *data, size_t size);
