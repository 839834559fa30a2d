// SPDX-License-Identifier: GPL-2.0-only
#include "window.h"

#include <SDL.h>
#include <libavutil/threadmessage.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <time.h>

#include "grace/limits.h"
#include "picture.h"

struct showing {
	AVFrame *picture;
	uint64_t at_ns;
};

struct window {
	const AVCodecContext *decoder; /* until it is open */
	const char *title;
	char error[256]; /* SDL keeps one for each thread */
	sem_t opened;
	pthread_t thread;
	AVThreadMessageQueue *queue;

	/* SDL wants all of these used by the thread that made them. */
	SDL_Window *window;
	SDL_Renderer *renderer;
	SDL_Texture *texture;
	struct converter converter;
};

static int create(struct window *w)
{
	const AVCodecContext *decoder = w->decoder;
	double pixel_shape = decoder->sample_aspect_ratio.num ? av_q2d(decoder->sample_aspect_ratio) : 1;
	int width = decoder->width * pixel_shape;

	/* SDL would fall back on a driver that nobody can see, and libwayland complains outside a session. */
	SDL_SetHint(SDL_HINT_VIDEODRIVER, getenv("XDG_RUNTIME_DIR") ? "x11,wayland,kmsdrm" : "x11,kmsdrm");
	if (SDL_Init(SDL_INIT_VIDEO) < 0)
		return SDL_SetError("there is no display");
	SDL_SetHint(SDL_HINT_RENDER_SCALE_QUALITY, "linear");
	if (SDL_CreateWindowAndRenderer(width, decoder->height, SDL_WINDOW_RESIZABLE, &w->window,
					&w->renderer) < 0)
		return -ENODEV;
	SDL_SetWindowTitle(w->window, w->title);
	SDL_RenderSetLogicalSize(w->renderer, width, decoder->height);
	return 0;
}

static void upload(struct window *w, const AVFrame *frame)
{
	const AVFrame *picture = convert_picture(&w->converter, frame, frame->width, frame->height);
	int width = 0, height = 0;

	if (!picture)
		return;
	SDL_QueryTexture(w->texture, NULL, NULL, &width, &height);
	if (width != picture->width || height != picture->height) {
		SDL_DestroyTexture(w->texture);
		w->texture = SDL_CreateTexture(w->renderer, SDL_PIXELFORMAT_IYUV, SDL_TEXTUREACCESS_STREAMING,
					       picture->width, picture->height);
	}
	SDL_UpdateYUVTexture(w->texture, NULL, picture->data[0], picture->linesize[0], picture->data[1],
			     picture->linesize[1], picture->data[2], picture->linesize[2]);
}

/* False if the user has closed the window or pressed q. */
static bool show(struct window *w, struct showing *showing)
{
	const struct timespec at = { showing->at_ns / NS_PER_S, showing->at_ns % NS_PER_S };
	SDL_Event event;

	if (showing->picture->width)
		upload(w, showing->picture);
	av_frame_free(&showing->picture);
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &at, NULL);
	SDL_RenderClear(w->renderer);
	SDL_RenderCopy(w->renderer, w->texture, NULL, NULL);
	SDL_RenderPresent(w->renderer);
	while (SDL_PollEvent(&event))
		if (event.type == SDL_QUIT ||
		    (event.type == SDL_KEYDOWN &&
		     (event.key.keysym.sym == SDLK_q || event.key.keysym.sym == SDLK_ESCAPE)))
			return false;
	return true;
}

static void *run(void *userdata)
{
	struct window *w = userdata;
	struct showing showing;
	sigset_t signals;
	bool is_open;

	/* Ctrl-C must interrupt the decoder's sleep, and not ours. */
	sigfillset(&signals);
	pthread_sigmask(SIG_BLOCK, &signals, NULL);
	is_open = create(w) >= 0;
	if (!is_open)
		snprintf(w->error, sizeof(w->error), "%s",
			 *SDL_GetError() ? SDL_GetError() : "it failed to open");
	sem_post(&w->opened);
	while (is_open && av_thread_message_queue_recv(w->queue, &showing, 0) >= 0)
		is_open = show(w, &showing);
	av_thread_message_queue_set_err_send(w->queue, AVERROR_EOF);

	if (w->renderer)
		SDL_DestroyRenderer(w->renderer);
	SDL_Quit();
	converter_done(&w->converter);
	return NULL;
}

static void discard(void *showing)
{
	av_frame_free(&((struct showing *)showing)->picture);
}

struct window *window_open(const AVCodecContext *decoder, const char *title, unsigned queue)
{
	struct window *w = malloc(sizeof(*w));
	char error[sizeof(w->error)] = "out of memory";

	if (w)
		*w = (struct window){ decoder, title };
	if (!w || av_thread_message_queue_alloc(&w->queue, queue, sizeof(struct showing)) < 0 ||
	    sem_init(&w->opened, 0, 0) || pthread_create(&w->thread, NULL, run, w)) {
		if (w)
			av_thread_message_queue_free(&w->queue);
		free(w);
		SDL_SetError("%s", error);
		return NULL;
	}
	av_thread_message_queue_set_free_func(w->queue, discard);
	while (sem_wait(&w->opened))
		;
	if (!*w->error)
		return w;
	memcpy(error, w->error, sizeof(error));
	window_close(w);
	SDL_SetError("%s", error);
	return NULL;
}

void window_close(struct window *w)
{
	av_thread_message_queue_set_err_recv(w->queue, AVERROR_EOF);
	pthread_join(w->thread, NULL);
	av_thread_message_queue_free(&w->queue);
	free(w);
}

bool window_queue(struct window *w, AVFrame *picture, uint64_t at_ns)
{
	struct showing showing = { av_frame_alloc(), at_ns };

	if (!showing.picture)
		return true;
	av_frame_move_ref(showing.picture, picture);
	if (av_thread_message_queue_send(w->queue, &showing, 0) >= 0)
		return true;
	discard(&showing);
	return false;
}
