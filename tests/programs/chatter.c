// SPDX-License-Identifier: GPL-2.0-only
/*
 * Threads that each wake once a period and send a message to a named socket, as to a bus. It runs until it is
 * killed.
 *
 *   chatter [n=2000] [period_us=1000000]
 */
#include <pthread.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "work.h"

static int64_t period_ns, start_ns;
static int client, count;

static void *chat(void *index)
{
	char text[64] = "signal";

	for (int64_t at_ns = start_ns + period_ns * (long)index / count;; at_ns += period_ns) {
		sleep_until(at_ns);
		sendmsg(client,
			&(struct msghdr){ .msg_iov = &(struct iovec){ text, sizeof(text) }, .msg_iovlen = 1 },
			0);
	}
	return NULL;
}

int main(int argc __attribute__((unused)), char **argv)
{
	struct sockaddr_un address = { AF_UNIX, "\0chatter" };
	int listener = must(socket(AF_UNIX, SOCK_STREAM, 0), "socket"), server;
	pthread_attr_t small;
	char bytes[4096];

	count = number(argv, "n", 2000);
	period_ns = number(argv, "period_us", 1e6) * 1e3;
	start_ns = now_ns();
	client = must(socket(AF_UNIX, SOCK_STREAM, 0), "socket");
	must(bind(listener, (struct sockaddr *)&address, sizeof(address)), "bind");
	must(listen(listener, 1), "listen");
	must(connect(client, (struct sockaddr *)&address, sizeof(address)), "connect");
	server = must(accept(listener, NULL, NULL), "accept");

	pthread_attr_init(&small);
	pthread_attr_setstacksize(&small, 64 * 1024);
	for (long i = 0; i < count; i++)
		must(-pthread_create(&(pthread_t){ 0 }, &small, chat, (void *)i), "pthread_create");
	while (read(server, bytes, sizeof(bytes)) > 0)
		;
	return 2;
}
