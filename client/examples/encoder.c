// SPDX-License-Identifier: GPL-2.0-only
/* grace-encoder: a real-time H.263 encoder whose levels are quantizers (the thesis's §6.3.2). */
#include <sys/stat.h>

#include "pacer.h"
#include "picture.h"
#include "source.h"

struct mode {
	const char *name;
	double utility; /* the thesis's Table 7.2 */
	int quantizer;
};

static const struct mode modes[] = { { "q5", 2.779, 5 }, { "q18", 2.615, 18 }, { "q31", 2.565, 31 } };

#define MODE_COUNT FF_ARRAY_ELEMS(modes)

struct encoder {
	struct source source;
	struct pacer pacer;
	struct converter converter;
	AVCodecContext *decoder, *h263;
	AVFrame *frame;
	AVPacket *packet;
	FILE *out;
	int64_t encoded;
};

static void encoder_done(struct encoder *encoder)
{
	pacer_finish(&encoder->pacer);
	av_packet_free(&encoder->packet);
	av_frame_free(&encoder->frame);
	avcodec_free_context(&encoder->h263);
	avcodec_free_context(&encoder->decoder);
	converter_done(&encoder->converter);
	source_close(&encoder->source);
}

static int open_h263(struct encoder *encoder)
{
	const AVCodec *codec = avcodec_find_encoder(AV_CODEC_ID_H263);
	AVCodecContext *h263 = encoder->h263 = avcodec_alloc_context3(codec);
	bool small = encoder->decoder->width <= 176;
	int r;

	if (!codec || !h263)
		return say(-ENOTSUP, "this libavcodec has no H.263 encoder: install a full one");
	/* H.263 has a few fixed sizes: these are QCIF and CIF. */
	h263->width = small ? 176 : 352;
	h263->height = small ? 144 : 288;
	h263->pix_fmt = AV_PIX_FMT_YUV420P;
	/* Its clock ticks 29.97 times a second, and no two pictures may share a tick. */
	h263->time_base = av_d2q(FFMAX(encoder->source.period_ns / 1e9, 1001 / 30000.0), 30000);
	h263->thread_count = 1;
	h263->gop_size = 132; /* the longest that H.263 lets a block go without a refresh */
	h263->flags |= AV_CODEC_FLAG_QSCALE;
	/* These search among the coefficients that survive, so a coarser quantizer leaves them less to do. */
	h263->mb_decision = FF_MB_DECISION_RD;
	h263->trellis = 1;
	r = avcodec_open2(h263, codec, NULL);
	return r < 0 ? say(-EINVAL, "cannot start the H.263 encoder: %s", av_err2str(r)) : 0;
}

static int encode_picture(struct encoder *encoder)
{
	AVCodecContext *h263 = encoder->h263;
	AVFrame *picture = convert_picture(&encoder->converter, encoder->frame, h263->width, h263->height);
	AVPacket *packet = encoder->packet;
	int r;

	if (!picture)
		return say(-ENOTSUP, "cannot convert the pictures to YUV: convert the file with ffmpeg");
	picture->pts = encoder->encoded++;
	picture->pict_type = AV_PICTURE_TYPE_NONE;
	picture->quality = modes[encoder->pacer.level].quantizer * FF_QP2LAMBDA;
	r = avcodec_send_frame(h263, picture);
	if (r < 0)
		return say(-EIO, "cannot encode a picture: %s", av_err2str(r));
	while (avcodec_receive_packet(h263, packet) >= 0)
		if (encoder->out &&
		    (!fwrite(packet->data, packet->size, 1, encoder->out) || fflush(encoder->out)))
			return say(-EIO, "cannot write %s: %s", encoder->source.options->output,
				   strerror(errno));
	return 0;
}

/* NULL drains the decoder. */
static int transcode(struct encoder *encoder, const AVPacket *packet)
{
	int r = 0;

	avcodec_send_packet(encoder->decoder, packet);
	while (r >= 0 && avcodec_receive_frame(encoder->decoder, encoder->frame) >= 0)
		r = encode_picture(encoder);
	return r;
}

static int encode(struct encoder *encoder)
{
	struct source *source = &encoder->source;
	int r = 0;

	while (r >= 0 && source->ahead_count && pacer_wait(&encoder->pacer)) {
		pacer_begin_job(&encoder->pacer, source->ahead[0]->size);
		r = transcode(encoder, source->ahead[0]);
		pacer_end_job(&encoder->pacer, 1, source_advance(source));
	}
	if (r >= 0)
		r = transcode(encoder, NULL);
	if (r >= 0 && !source->ahead_count && !encoder->encoded)
		return say(-EBADMSG, "%s gave no picture: is it damaged or encrypted?",
			   source->options->input);
	return r < 0 ? r : source->error;
}

static int encode_to_file(struct encoder *encoder, const struct options *options)
{
	struct stat input, output;
	FILE *out;
	int r;

	if (!stat(options->input, &input) && !stat(options->output, &output) &&
	    input.st_dev == output.st_dev && input.st_ino == output.st_ino)
		return say(-EEXIST, "%s is the input: name another file with -o", options->output);
	out = encoder->out = fopen(options->output, "we");
	if (!out)
		return say(-EIO, "cannot write %s: %s", options->output, strerror(errno));
	r = encode(encoder);
	fclose(out);
	return r;
}

int main(int argc, char **argv)
{
	const struct options options = parse_options(ENCODER, argc, argv);
	struct level levels[MODE_COUNT];
	__attribute__((cleanup(encoder_done))) struct encoder encoder = { .frame = av_frame_alloc(),
									  .packet = av_packet_alloc() };
	char name[64];
	int status;

	if (!encoder.frame || !encoder.packet)
		return say(EXIT_FAILURE, "out of memory");
	if (source_open(&encoder.source, &options) < 0)
		return EXIT_FAILURE;
	if (!encoder.source.is_video)
		return say(EXIT_FAILURE, "%s holds only sound: name a video", options.input);
	for (size_t i = 0; i < MODE_COUNT; i++)
		levels[i] = (struct level){ modes[i].name, modes[i].utility, encoder.source.period_ns };
	if (options.list_levels)
		return list_levels(levels, MODE_COUNT);
	if (source_open_decoder(&encoder.source, 0, &encoder.decoder) < 0 || open_h263(&encoder) < 0)
		return EXIT_FAILURE;

	snprintf(name, sizeof(name), "encoder-h263-%dp", encoder.h263->height);
	status = pacer_start(&encoder.pacer, &options, name, levels, MODE_COUNT);
	return status ?: (options.output ? encode_to_file(&encoder, &options) : encode(&encoder)) < 0;
}
