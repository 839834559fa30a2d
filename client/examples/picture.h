/* SPDX-License-Identifier: GPL-2.0-only */
/* Any picture as planar YUV 4:2:0, which both the window and H.263 take. */
#pragma once

#include <libswscale/swscale.h>

struct converter {
	struct SwsContext *scaler;
	AVFrame *picture;
};

/* Returns a picture that lasts until the next call, or NULL. One that is already right is not copied. */
AVFrame *convert_picture(struct converter *converter, const AVFrame *frame, int width, int height);
void converter_done(struct converter *converter);
