// SPDX-License-Identifier: GPL-2.0-only
#include <SDL.h>
#include <libswresample/swresample.h>

#include "grace/limits.h"
#include "options.h"
#include "output.h"
#include "window.h"

#define SAMPLE_RATE 48000
#define SAMPLE_BYTES (2 * sizeof(int16_t))
#define DEVICE_LEAD_NS (85 * NS_PER_MS) /* the device takes sound this long before it is heard */

struct output {
	struct window *window;
	SDL_AudioDeviceID speaker;
	SwrContext *resampler;
	AVFrame *frame;      /* the last picture, or sound that has been resampled */
	uint64_t lead_bytes; /* of sound, before it starts: so much that a job may end at its deadline */
};

static int open_speaker(struct output *output)
{
	const SDL_AudioSpec format = {
		.freq = SAMPLE_RATE, .format = AUDIO_S16SYS, .channels = 2, .samples = 1024
	};

	output->resampler = swr_alloc();
	if (!output->resampler)
		return SDL_OutOfMemory();
	if (SDL_Init(SDL_INIT_AUDIO) == 0)
		output->speaker = SDL_OpenAudioDevice(NULL, false, &format, NULL, 0);
	return output->speaker ? 0 : -ENODEV;
}

static int open_device(struct output *output, const AVCodecContext *decoder, const char *title,
		       unsigned queue)
{
	output->frame = av_frame_alloc();
	if (!output->frame)
		return SDL_OutOfMemory();
	if (decoder->codec_type != AVMEDIA_TYPE_VIDEO)
		return open_speaker(output);
	output->window = window_open(decoder, title, queue);
	return output->window ? 0 : -ENODEV;
}

struct output *output_open(const AVCodecContext *decoder, const char *title, unsigned queue,
			   uint64_t period_ns)
{
	struct output *output = calloc(1, sizeof(*output));

	SDL_SetHint(SDL_HINT_NO_SIGNAL_HANDLERS, "1");
	if (output && open_device(output, decoder, title, queue) >= 0) {
		output->lead_bytes =
			(queue * period_ns + DEVICE_LEAD_NS) * SAMPLE_RATE / NS_PER_S * SAMPLE_BYTES;
		return output;
	}
	say(0, "going on as with --no-display: %s", output ? SDL_GetError() : "out of memory");
	output_close(output);
	return NULL;
}

void output_close(struct output *output)
{
	if (!output)
		return;
	if (output->speaker) {
		SDL_PauseAudioDevice(output->speaker, false);
		SDL_Delay(SDL_GetQueuedAudioSize(output->speaker) / SAMPLE_BYTES * 1000 / SAMPLE_RATE);
	}
	if (output->window)
		window_close(output->window);
	SDL_Quit();
	swr_free(&output->resampler);
	av_frame_free(&output->frame);
	free(output);
}

static void take_sound(struct output *output, AVFrame *frame)
{
	AVFrame *sound = output->frame;

	/* The resampler fills in an unnamed layout, and would then see every frame as a change. */
	if (frame->ch_layout.order == AV_CHANNEL_ORDER_UNSPEC)
		av_channel_layout_default(&frame->ch_layout, frame->ch_layout.nb_channels);
	av_frame_unref(sound);
	sound->format = AV_SAMPLE_FMT_S16;
	sound->sample_rate = SAMPLE_RATE;
	sound->ch_layout = (AVChannelLayout)AV_CHANNEL_LAYOUT_STEREO;
	if (swr_convert_frame(output->resampler, sound, frame) < 0) {
		swr_close(output->resampler); /* the next frame sets it up afresh */
		return;
	}
	SDL_QueueAudio(output->speaker, sound->data[0], sound->nb_samples * SAMPLE_BYTES);
	if (SDL_GetQueuedAudioSize(output->speaker) >= output->lead_bytes)
		SDL_PauseAudioDevice(output->speaker, false);
}

void output_frame(struct output *output, AVFrame *frame)
{
	if (output && output->speaker) {
		take_sound(output, frame);
	} else if (output) {
		av_frame_unref(output->frame);
		av_frame_move_ref(output->frame, frame);
	}
}

bool output_present(struct output *output, uint64_t at_ns)
{
	return !output || !output->window || window_queue(output->window, output->frame, at_ns);
}
