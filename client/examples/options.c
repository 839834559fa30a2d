// SPDX-License-Identifier: GPL-2.0-only
#include "options.h"

#include <errno.h>
#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "grace/limits.h"
#include "text/escape.h"
#include "text/units.h"

enum {
	FPS = 256,
	FRAMES,
	LOOP,
	NAME,
	LIST,
	LEVEL,
	GREEDY,
	CYCLES,
	NO_GRACE,
	PAUSED,
	EXIT_IF_REFUSED,
	NO_DISPLAY,
	THREADS,
	QUEUE,
	VERSION
};

static const struct option long_options[] = {
	{ "output", required_argument, NULL, 'o' },
	{ "no-display", no_argument, NULL, NO_DISPLAY },
	{ "threads", required_argument, NULL, THREADS },
	{ "queue", required_argument, NULL, QUEUE },
	{ "fps", required_argument, NULL, FPS },
	{ "frames", required_argument, NULL, FRAMES },
	{ "loop", no_argument, NULL, LOOP },
	{ "name", required_argument, NULL, NAME },
	{ "list-levels", no_argument, NULL, LIST },
	{ "level", required_argument, NULL, LEVEL },
	{ "greedy", no_argument, NULL, GREEDY },
	{ "cycles", required_argument, NULL, CYCLES },
	{ "no-grace", no_argument, NULL, NO_GRACE },
	{ "exit-if-refused", no_argument, NULL, EXIT_IF_REFUSED },
	{ "paused", no_argument, NULL, PAUSED },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, VERSION },
	{},
};

int say(int error, const char *format, ...)
{
	char escaped[2048], *line;
	va_list arguments;
	int length;

	va_start(arguments, format);
	length = vasprintf(&line, format, arguments);
	va_end(arguments);
	if (length >= 0) {
		fprintf(stderr, "%s: %s\n", program_invocation_short_name,
			escape_text(escaped, sizeof(escaped), line));
		free(line);
	}
	return error;
}

static void print_help(enum program program)
{
	printf("Usage: %s [OPTIONS] FILE\n\n%s\n", program_invocation_short_name,
	       program == PLAYER
		       ? "Play a video or a sound at the level that graced chooses.\n\n"
			 "  --no-display       Decode on time, but open no window and make no sound\n"
			 "  --queue N          Decode up to N frames ahead; 8 by default\n"
			 "  --threads N        Share each frame among N threads, where its slices allow"
		       : "Encode a video as H.263 in real time, at the level that graced chooses.\n\n"
			 "  -o, --output FILE  Write the stream there; without this it is thrown away");
	puts("  --fps N            Use this frame rate, whatever the file says\n"
	     "  --frames N         Stop after N frames\n"
	     "  --loop             Start again at the end of the file\n"
	     "  --name NAME        The name in gracectl status\n"
	     "  --list-levels      Print the levels for this file, best first\n\n"
	     "For comparisons:\n"
	     "  --level NAME|best  Offer only that level\n"
	     "  --greedy           Take the best level that fits at the start, and keep it\n"
	     "  --cycles A,B,...   Declare each level's cycles a job, such as 20M,16M\n"
	     "  --paused           Load everything, then stop until SIGCONT\n"
	     "  --no-grace         Never register with graced\n"
	     "  --exit-if-refused  Exit with status 3 unless admitted");
}

static uint64_t parse_fps(const char *text)
{
	double fps;

	if (parse_number(text, &fps) < 0 || fps < 0.2 || fps > 1000)
		exit(say(EXIT_USAGE, "\"%s\" is not a frame rate: give a number from 0.2 to 1000", text));
	return NS_PER_S / fps;
}

static uint64_t parse_frames(const char *text)
{
	double frames;

	if (parse_number(text, &frames) < 0 || frames < 1 || frames > 1e15 || frames != (uint64_t)frames)
		exit(say(EXIT_USAGE, "\"%s\" is not a count of frames: give a whole number from 1", text));
	return frames;
}

static unsigned parse_threads(const char *text)
{
	double threads;

	if (parse_number(text, &threads) < 0 || threads < 1 || threads > DECODER_THREADS_MAX ||
	    threads != (unsigned)threads)
		exit(say(EXIT_USAGE, "\"%s\" is not a count of threads: give a whole number from 1 to %d",
			 text, DECODER_THREADS_MAX));
	return threads;
}

static void parse_cycles_list(struct options *options, char *list)
{
	options->cycles_count = 0;
	for (char *item; (item = strsep(&list, ","));) {
		if (options->cycles_count == LEVELS_MAX)
			exit(say(EXIT_USAGE,
				 "--cycles has too many figures: give one for each of --list-levels"));
		if (parse_cycles(item, &options->cycles[options->cycles_count++]) < 0)
			exit(say(EXIT_USAGE, "\"%s\" is not a count of cycles: write it like 12.8M", item));
	}
}

struct options parse_options(enum program program, int argc, char **argv)
{
	struct options options = { .queue = program == PLAYER ? PLAYER_QUEUE : 1 };
	int flag;

	while ((flag = getopt_long(argc, argv, ":ho:", long_options, NULL)) >= 0) {
		switch (flag) {
		case 'o':
			if (program != ENCODER)
				exit(say(EXIT_USAGE, "the player writes no file: use grace-encoder"));
			options.output = optarg;
			break;
		case NO_DISPLAY:
			options.no_display = true;
			break;
		case THREADS:
			if (program != PLAYER)
				exit(say(EXIT_USAGE, "the encoder has one thread: leave out --threads"));
			options.threads = parse_threads(optarg);
			break;
		case QUEUE:
			if (program != PLAYER)
				exit(say(EXIT_USAGE,
					 "the encoder takes frames as they come: leave out --queue"));
			if (parse_queue(optarg, &options.queue) < 0 || !options.queue)
				exit(say(EXIT_USAGE,
					 "\"%s\" is not a queue: give a whole number of frames from 1 to %d",
					 optarg, GRACE_QUEUE_MAX));
			break;
		case FPS:
			options.period_ns = parse_fps(optarg);
			break;
		case FRAMES:
			options.frames = parse_frames(optarg);
			break;
		case LOOP:
			options.loop = true;
			break;
		case NAME:
			options.name = optarg;
			break;
		case LIST:
			options.list_levels = true;
			break;
		case LEVEL:
			options.level = optarg;
			break;
		case GREEDY:
			options.greedy = true;
			break;
		case CYCLES:
			parse_cycles_list(&options, optarg);
			break;
		case NO_GRACE:
			options.no_grace = true;
			break;
		case EXIT_IF_REFUSED:
			options.exit_if_refused = true;
			break;
		case PAUSED:
			options.paused = true;
			break;
		case 'h':
			print_help(program);
			exit(EXIT_SUCCESS);
		case VERSION:
			printf("%s " GRACE_VERSION "\n", program_invocation_short_name);
			exit(EXIT_SUCCESS);
		case ':':
			exit(say(EXIT_USAGE, "%s needs a value: see --help", argv[optind - 1]));
		default:
			if (optopt > 0 && optopt < FPS)
				exit(say(EXIT_USAGE, "-%c is not an option: see --help", optopt));
			exit(say(EXIT_USAGE, "%s is not an option: see --help", argv[optind - 1]));
		}
	}
	if (optind != argc - 1)
		exit(say(EXIT_USAGE, "name one file to read: see --help"));
	if (options.no_grace && (options.greedy || options.exit_if_refused))
		exit(say(EXIT_USAGE, "--greedy and --exit-if-refused need graced: leave out --no-grace"));
	options.input = argv[optind];
	return options;
}
