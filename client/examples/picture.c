// SPDX-License-Identifier: GPL-2.0-only
#include "picture.h"

AVFrame *convert_picture(struct converter *converter, const AVFrame *frame, int width, int height)
{
	AVFrame *picture = converter->picture = converter->picture ?: av_frame_alloc();

	if (!picture)
		return NULL;
	av_frame_unref(picture);
	if (frame->format == AV_PIX_FMT_YUV420P && frame->width == width && frame->height == height &&
	    frame->linesize[0] > 0)
		return av_frame_ref(picture, frame) < 0 ? NULL : picture;

	picture->format = AV_PIX_FMT_YUV420P;
	picture->width = width;
	picture->height = height;
	converter->scaler =
		sws_getCachedContext(converter->scaler, frame->width, frame->height, frame->format, width,
				     height, AV_PIX_FMT_YUV420P, SWS_FAST_BILINEAR, NULL, NULL, NULL);
	return converter->scaler && sws_scale_frame(converter->scaler, picture, frame) >= 0 ? picture : NULL;
}

void converter_done(struct converter *converter)
{
	sws_freeContext(converter->scaler);
	av_frame_free(&converter->picture);
}
