// SPDX-License-Identifier: GPL-2.0-only
/*
 * Speaks to graced without libgrace's manners. It prints the first error that it gets, or "no error".
 *
 *   peer mode=foreign pid=N    asks for a reservation for that process
 *   peer mode=long             sends one endless message
 *   peer mode=rate             asks for the status as fast as it is answered
 *   peer mode=connections      opens more and more of them
 *   peer mode=deaf             asks without ever reading, sends half a message on another connection, and
 * waits
 */
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <systemd/sd-varlink.h>

#include "grace/limits.h"
#include "grace/pidfd.h"
#include "work.h"

#define TRIES 20000

static const char status_call[] = "{\"method\":\"" GRACE_INTERFACE ".Status\"}";

static int connect_raw(void)
{
	struct sockaddr_un address = { AF_UNIX, GRACE_DEFAULT_SOCKET };
	int fd = must(socket(AF_UNIX, SOCK_STREAM, 0), "socket");

	must(connect(fd, (struct sockaddr *)&address, sizeof(address)), "connect");
	return fd;
}

static void exit_if_refused(int fd)
{
	static char answer[65536];
	ssize_t size = recv(fd, answer, sizeof(answer) - 1, 0);

	answer[size > 0 ? size : 0] = 0;
	if (strstr(answer, "\"error\""))
		exit(puts(answer) < 0);
}

static void ask_status(int fd)
{
	send(fd, status_call, sizeof(status_call), MSG_NOSIGNAL);
	exit_if_refused(fd);
}

static void adopt_foreign(pid_t pid)
{
	const char *error_id = NULL;
	sd_json_variant *reply;
	sd_varlink *link;

	must(sd_varlink_connect_address(&link, GRACE_DEFAULT_SOCKET), "connect");
	sd_varlink_set_allow_fd_passing_output(link, 1);
	must(sd_varlink_push_fd(link, must(open_pidfd(pid, 0), "pidfd_open")), "push");
	must(sd_varlink_callbo(link, GRACE_INTERFACE ".Adopt", &reply, &error_id,
			       SD_JSON_BUILD_PAIR_STRING("name", "x"),
			       SD_JSON_BUILD_PAIR_INTEGER("thread_fd", 0)),
	     "call");
	if (error_id)
		exit(printf("%s %s\n", error_id,
			    sd_json_variant_string(sd_json_variant_by_key(reply, "reason"))) < 0);
}

int main(int argc __attribute__((unused)), char **argv)
{
	const char *mode = setting(argv, "mode", "");
	static char spaces[4096];
	int fd = connect_raw();

	setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 4096, 4096 });
	if (!strcmp(mode, "foreign"))
		adopt_foreign((pid_t)number(argv, "pid", 1));
	for (int i = 0; !strcmp(mode, "rate") && i < TRIES; i++)
		ask_status(fd);
	for (int i = 0; !strcmp(mode, "connections") && i < 2000; i++)
		ask_status(connect_raw());
	memset(spaces, ' ', sizeof(spaces));
	for (int i = 0; !strcmp(mode, "long") && i < TRIES; i++)
		if (send(fd, spaces, sizeof(spaces), MSG_NOSIGNAL) < 0)
			exit_if_refused(fd);
	if (!strcmp(mode, "deaf")) {
		send(connect_raw(), status_call, sizeof(status_call) / 2, MSG_NOSIGNAL);
		while (send(fd, status_call, sizeof(status_call), MSG_NOSIGNAL) > 0)
			;
		pause();
	}
	puts("no error");
	return 0;
}
