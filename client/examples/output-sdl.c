// SPDX-License-Identifier: GPL-2.0-only
#include <SDL.h>
#include <libswresample/swresample.h>

#include "options.h"
#include "output.h"
#include "picture.h"

#define SAMPLE_RATE 48000
#define SAMPLE_BYTES (2 * sizeof(int16_t))
#define SOUND_LEAD_BYTES (SAMPLE_RATE / 8 * SAMPLE_BYTES) /* so that a job may take its whole period */

struct output {
	SDL_Window *window;
	SDL_Renderer *renderer;
	SDL_Texture *texture;
	struct converter converter;
	SDL_AudioDeviceID speaker;
	SwrContext *resampler;
	AVFrame *sound;
};

static int open_window(struct output *output, const AVCodecContext *decoder, const char *title)
{
	double pixel_shape = decoder->sample_aspect_ratio.num ? av_q2d(decoder->sample_aspect_ratio) : 1;
	int width = decoder->width * pixel_shape;

	/* SDL would fall back on a driver that nobody can see, and libwayland complains outside a session. */
	SDL_SetHint(SDL_HINT_VIDEODRIVER, getenv("XDG_RUNTIME_DIR") ? "x11,wayland,kmsdrm" : "x11,kmsdrm");
	if (SDL_Init(SDL_INIT_VIDEO) < 0) {
		SDL_SetError("there is no display");
		return -ENODEV;
	}
	SDL_SetHint(SDL_HINT_RENDER_SCALE_QUALITY, "linear");
	if (SDL_CreateWindowAndRenderer(width, decoder->height, SDL_WINDOW_RESIZABLE, &output->window,
					&output->renderer) < 0)
		return -ENODEV;
	SDL_SetWindowTitle(output->window, title);
	SDL_RenderSetLogicalSize(output->renderer, width, decoder->height);
	return 0;
}

static int open_speaker(struct output *output)
{
	const SDL_AudioSpec format = {
		.freq = SAMPLE_RATE, .format = AUDIO_S16SYS, .channels = 2, .samples = 1024
	};

	output->resampler = swr_alloc();
	output->sound = av_frame_alloc();
	if (!output->resampler || !output->sound)
		return SDL_OutOfMemory();
	if (SDL_Init(SDL_INIT_AUDIO) == 0)
		output->speaker = SDL_OpenAudioDevice(NULL, false, &format, NULL, 0);
	return output->speaker ? 0 : -ENODEV;
}

struct output *output_open(const AVCodecContext *decoder, const char *title)
{
	struct output *output = calloc(1, sizeof(*output));
	bool is_video = decoder->codec_type == AVMEDIA_TYPE_VIDEO;

	SDL_SetHint(SDL_HINT_NO_SIGNAL_HANDLERS, "1");
	if (output && (is_video ? open_window(output, decoder, title) : open_speaker(output)) >= 0)
		return output;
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
	if (output->renderer)
		SDL_DestroyRenderer(output->renderer);
	SDL_Quit();
	converter_done(&output->converter);
	swr_free(&output->resampler);
	av_frame_free(&output->sound);
	free(output);
}

static void take_picture(struct output *output, const AVFrame *frame)
{
	const AVFrame *picture = convert_picture(&output->converter, frame, frame->width, frame->height);
	int width = 0, height = 0;

	if (!picture)
		return;
	SDL_QueryTexture(output->texture, NULL, NULL, &width, &height);
	if (width != picture->width || height != picture->height) {
		SDL_DestroyTexture(output->texture);
		output->texture =
			SDL_CreateTexture(output->renderer, SDL_PIXELFORMAT_IYUV, SDL_TEXTUREACCESS_STREAMING,
					  picture->width, picture->height);
	}
	SDL_UpdateYUVTexture(output->texture, NULL, picture->data[0], picture->linesize[0], picture->data[1],
			     picture->linesize[1], picture->data[2], picture->linesize[2]);
}

static void take_sound(struct output *output, AVFrame *frame)
{
	AVFrame *sound = output->sound;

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
	if (SDL_GetQueuedAudioSize(output->speaker) >= SOUND_LEAD_BYTES)
		SDL_PauseAudioDevice(output->speaker, false);
}

void output_frame(struct output *output, AVFrame *frame)
{
	if (output)
		output->speaker ? take_sound(output, frame) : take_picture(output, frame);
}

bool output_present(struct output *output)
{
	SDL_Event event;

	if (!output || !output->window)
		return true;
	SDL_RenderClear(output->renderer);
	SDL_RenderCopy(output->renderer, output->texture, NULL, NULL);
	SDL_RenderPresent(output->renderer);
	while (SDL_PollEvent(&event))
		if (event.type == SDL_QUIT ||
		    (event.type == SDL_KEYDOWN &&
		     (event.key.keysym.sym == SDLK_q || event.key.keysym.sym == SDLK_ESCAPE)))
			return false;
	return true;
}
