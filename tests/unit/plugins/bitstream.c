// SPDX-License-Identifier: GPL-2.0-only
/* The frames that real encoders do not make. gstreamer.py has the ones that they do. */
#include "bitstream.h"

#include <stdlib.h>
#include <string.h>

#include "unit.h"

/* On the heap, where the sanitizer sees a read past the end. */
static bool judge(struct bitstream *stream, const void *data, size_t size)
{
	uint8_t *copy = malloc(size + !size);
	bool disposable = bitstream_is_disposable(stream, memcpy(copy, data, size), size);

	free(copy);
	return disposable;
}

#define DISPOSABLE(codec, length_bytes, text) \
	judge(&(struct bitstream){ codec, length_bytes }, text, sizeof(text) - 1)

TEST(a_frame_with_anything_needed_is_kept)
{
	assert_true(DISPOSABLE(CODEC_H264, 1, "\2\x06x\2\x01x"));
	assert_false(DISPOSABLE(CODEC_H264, 1, "\2\x06x"));
	assert_false(DISPOSABLE(CODEC_H264, 1, "\2\x01x\2\x68x"));
	assert_false(DISPOSABLE(CODEC_H264, 1, "\2\x01x\2\x21x"));
	assert_true(DISPOSABLE(CODEC_MPEG4, 0, "\0\0\1\xb6\x80"));
	assert_false(DISPOSABLE(CODEC_MPEG4, 0, "\0\0\1\xb6\x80\0\0\1\xb6\x40"));
	assert_false(DISPOSABLE(CODEC_OTHER, 1, "\2\x01x"));
}

TEST(a_lower_layer_is_kept)
{
	struct bitstream stream = { CODEC_HEVC, 1 };

	assert_true(judge(&stream, "\2\0\2", 3));
	assert_false(judge(&stream, "\2\0\1", 3));
}

TEST(a_broken_frame_is_kept)
{
	static const char frame[] = "\0\0\0\2\x01x\0\0\0\3\x01xx";

	for (size_t size = 0; size < sizeof(frame); size++)
		assert_int_equal(judge(&(struct bitstream){ CODEC_H264, 4 }, frame, size),
				 size == 6 || size == sizeof(frame) - 1);
	assert_false(DISPOSABLE(CODEC_H264, 4, "\xff\xff\xff\xff\x01"));
	assert_false(DISPOSABLE(CODEC_H264, 0, "\0\0\1\x01x\0\0\1"));
	assert_false(DISPOSABLE(CODEC_MPEG2, 0, "\0\0\1\0"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_frame_with_anything_needed_is_kept),
		cmocka_unit_test(a_lower_layer_is_kept),
		cmocka_unit_test(a_broken_frame_is_kept),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
