// SPDX-License-Identifier: GPL-2.0-only
/*
 * Speaks just enough Wayland to send frames, or to answer them. It prints its frames and the late ones.
 *
 *   presenter socket=PATH [fps=30] [seconds=4] [work_us=1000]
 *     decoder=N    from the Nth frame a child process does the work, when asked over a pair of sockets
 *     reuse=1      that pair takes the memory of a connection on which a frame was sent
 *     hog=1        after a second it starts a child that spins, as a terminal starts a build
 *     next_fps=N   goes on to a second film of that rate, which takes gap_ms to open
 *     skip=N       leaves out every Nth frame
 *   presenter socket=PATH serve=1    the compositor, for one client at a time
 *     merge=N      shows every Nth frame in one repaint with the next
 *     mute=1       never answers
 */
#include <signal.h>
#include <stdbool.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "work.h"

#define DISPLAY 1
#define SURFACE 3
#define BUFFER 4
#define FIRST_CALLBACK 8
#define HEADER(object, words, opcode) object, (4 * (words)) << 16 | (opcode)

struct frame {
	uint32_t ask[3], attach[5], commit[2];
};

struct answer {
	uint32_t done[3], delete_id[3];
};

/* libwayland sends so too. */
static void send_message(int fd, void *words, size_t size)
{
	sendmsg(fd, &(struct msghdr){ .msg_iov = &(struct iovec){ words, size }, .msg_iovlen = 1 },
		MSG_NOSIGNAL);
}

static void answer_client(int fd, char **argv)
{
	int merge = number(argv, "merge", 0), count = 0;
	struct answer answers[2];
	struct frame frame;

	for (int n = 1; recv(fd, &frame, sizeof(frame), MSG_WAITALL) == sizeof(frame); n++) {
		uint32_t callback = frame.ask[2];

		answers[count++] =
			(struct answer){ { HEADER(callback, 3, 0), n }, { HEADER(DISPLAY, 3, 1), callback } };
		if (count == 1 && merge && n % merge == 0)
			continue;
		if (!number(argv, "mute", 0))
			send_message(fd, answers, count * sizeof(*answers));
		count = 0;
	}
	close(fd);
}

static bool start_child(void)
{
	if (must(fork(), "fork"))
		return false;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	return true;
}

static struct frame nth_frame(int n)
{
	return (struct frame){ { HEADER(SURFACE, 3, 3), FIRST_CALLBACK + n % 4 },
			       { HEADER(SURFACE, 5, 1), BUFFER },
			       { HEADER(SURFACE, 2, 6) } };
}

/* The kernel's next two sockets take the memory of the last two that it freed. */
static void present_and_hang_up(void)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX, .sun_path = "\0presenter" };
	int listener = must(socket(AF_UNIX, SOCK_STREAM, 0), "socket"), client, server;
	struct frame frame = nth_frame(0);

	must(bind(listener, (struct sockaddr *)&address, sizeof(address)), "bind");
	must(listen(listener, 1), "listen");
	client = must(socket(AF_UNIX, SOCK_STREAM, 0), "socket");
	must(connect(client, (struct sockaddr *)&address, sizeof(address)), "connect");
	server = must(accept(listener, NULL, NULL), "accept");
	send_message(client, &frame, sizeof(frame));
	close(listener);
	close(server);
	close(client);
}

static int start_decoder(int64_t work_ns, bool reuses)
{
	int pair[2];
	char byte;

	if (reuses)
		present_and_hang_up();
	must(socketpair(AF_UNIX, SOCK_STREAM, 0, pair), "socketpair");
	if (!start_child())
		return pair[0];
	while (read(pair[1], &byte, 1) == 1) {
		work(work_ns);
		must(write(pair[1], &byte, 1), "write");
	}
	exit(0);
}

static void present(int fd, double fps, char **argv)
{
	int64_t period_ns = 1e9 / fps, work_ns = number(argv, "work_us", 1000) * 1e3;
	int first_decoded = number(argv, "decoder", 0), skip = number(argv, "skip", 0);
	int decoder = first_decoded ? start_decoder(work_ns, number(argv, "reuse", 0)) : -1;
	int frames = number(argv, "seconds", 4) * 1e9 / period_ns, late = 0;
	int64_t start_ns = now_ns();
	char bytes[256] = "";

	for (int n = 1; n <= frames; n++) {
		struct frame frame = nth_frame(n);
		int64_t due_ns = start_ns + n * period_ns;

		if (number(argv, "hog", 0) && n == 1000000000 / period_ns && start_child())
			execlp("hog", "hog", NULL);
		if (now_ns() > due_ns || (skip && n % skip == 0)) {
			late++;
			continue;
		}
		if (decoder < 0)
			work(work_ns);
		else if (n >= first_decoded && write(decoder, bytes, 1) == 1)
			must(read(decoder, bytes, 1), "read");
		sleep_until(due_ns);
		send_message(fd, &frame, sizeof(frame));
		recv(fd, bytes, sizeof(bytes), MSG_DONTWAIT);
	}
	printf("jobs %d missed %d\n", frames, late);
}

int main(int argc __attribute__((unused)), char **argv)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = must(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket");

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", setting(argv, "socket", ""));
	if (!number(argv, "serve", 0)) {
		must(connect(fd, (struct sockaddr *)&address, sizeof(address)), "connect");
		present(fd, number(argv, "fps", 30), argv);
		if (number(argv, "next_fps", 0)) {
			sleep_until(now_ns() + number(argv, "gap_ms", 0) * 1e6);
			present(fd, number(argv, "next_fps", 0), argv);
		}
		return 0;
	}
	unlink(address.sun_path);
	must(bind(fd, (struct sockaddr *)&address, sizeof(address)), "bind");
	must(listen(fd, 8), "listen");
	for (;;)
		answer_client(must(accept(fd, NULL, NULL), "accept"), argv);
}
