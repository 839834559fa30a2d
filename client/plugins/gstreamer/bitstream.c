// SPDX-License-Identifier: LGPL-2.1-or-later
#include "bitstream.h"

#include <string.h>

#define START_CODE "\0\0\1"
#define START_CODE_BYTES 3
#define HEADER_BYTES 3 /* the most that is read of a unit */

enum unit {
	UNIT_NEUTRAL,
	UNIT_DISPOSABLE,
	UNIT_NEEDED
};

static enum unit judge_h264(const uint8_t *header)
{
	enum {
		SLICE = 1,
		SEI = 6,
		DELIMITER = 9,
		FILLER = 12
	};
	unsigned type = header[0] & 0x1f, importance = header[0] >> 5;

	if (type == SEI || type == DELIMITER || type == FILLER)
		return UNIT_NEUTRAL;
	return type == SLICE && !importance ? UNIT_DISPOSABLE : UNIT_NEEDED;
}

/* An even type says only that the picture's own layer does not refer to it. */
static enum unit judge_hevc(struct bitstream *stream, const uint8_t *header)
{
	enum {
		LAST_PLAIN_SLICE = 9,
		DELIMITER = 35,
		FILLER = 38,
		SEI_SUFFIX = 40
	};
	unsigned type = header[0] >> 1, layer = header[1] & 7;

	if (type == DELIMITER || (type >= FILLER && type <= SEI_SUFFIX))
		return UNIT_NEUTRAL;
	if (layer > stream->top_layer)
		stream->top_layer = layer;
	return type <= LAST_PLAIN_SLICE && type % 2 == 0 && layer == stream->top_layer ? UNIT_DISPOSABLE
										       : UNIT_NEEDED;
}

static enum unit judge_mpeg2(const uint8_t *header)
{
	enum {
		PICTURE = 0,
		LAST_SLICE = 0xaf,
		USER_DATA = 0xb2,
		EXTENSION = 0xb5,
		B_PICTURE = 3
	};

	if (header[0] == PICTURE)
		return (header[2] >> 3 & 7) == B_PICTURE ? UNIT_DISPOSABLE : UNIT_NEEDED;
	return header[0] <= LAST_SLICE || header[0] == USER_DATA || header[0] == EXTENSION ? UNIT_NEUTRAL
											   : UNIT_NEEDED;
}

static enum unit judge_mpeg4(const uint8_t *header)
{
	enum {
		PLANE = 0xb6,
		B_PLANE = 2
	};

	return header[0] == PLANE && header[1] >> 6 == B_PLANE ? UNIT_DISPOSABLE : UNIT_NEEDED;
}

static enum unit judge(struct bitstream *stream, const uint8_t *unit, size_t size)
{
	uint8_t header[HEADER_BYTES] = { 0 };

	memcpy(header, unit, size < sizeof(header) ? size : sizeof(header));
	switch (stream->codec) {
	case CODEC_H264:
		return judge_h264(header);
	case CODEC_HEVC:
		return judge_hevc(stream, header);
	case CODEC_MPEG2:
		return judge_mpeg2(header);
	case CODEC_MPEG4:
		return judge_mpeg4(header);
	default:
		return UNIT_NEEDED;
	}
}

/* Each of these moves `at` to a unit and gives its size, which is 0 if there is no whole one. */
static size_t next_by_length(const uint8_t **at, const uint8_t *end, unsigned length_bytes)
{
	size_t size = 0;

	if ((size_t)(end - *at) < length_bytes)
		return 0;
	while (length_bytes--)
		size = size << 8 | *(*at)++;
	return size <= (size_t)(end - *at) ? size : 0;
}

static size_t next_by_code(const uint8_t **at, const uint8_t *end)
{
	const uint8_t *code = memmem(*at, end - *at, START_CODE, START_CODE_BYTES);

	if (!code)
		return 0;
	*at = code + START_CODE_BYTES;
	code = memmem(*at, end - *at, START_CODE, START_CODE_BYTES);
	return (code ? code : end) - *at;
}

bool bitstream_is_disposable(struct bitstream *stream, const uint8_t *data, size_t size)
{
	const uint8_t *end = data + size;
	bool has_picture = false;

	for (; data < end; data += size) {
		enum unit unit;

		size = stream->length_bytes ? next_by_length(&data, end, stream->length_bytes)
					    : next_by_code(&data, end);
		unit = size ? judge(stream, data, size) : UNIT_NEEDED;
		if (unit == UNIT_NEEDED)
			return false;
		has_picture |= unit == UNIT_DISPOSABLE;
	}
	return has_picture;
}
