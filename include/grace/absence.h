/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Why a client finds no daemon at its socket. */
#pragma once

#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define ABSENCE_HIDDEN                                                                                \
	"a sandbox hides /run/graced, so graced can only find this program by its frames and sound: " \
	"share that folder with it, as `flatpak override --filesystem=/run/graced` does"

/* The scheduler is attached though its socket is not there, or Flatpak hides both. It allocates nothing. */
static inline bool socket_is_hidden(void)
{
	const char *path = getenv("GRACE_SOCKET");
	char name[8] = "";
	bool attached;
	int fd;

	if ((path && *path) || !access("/run/graced", F_OK))
		return false;
	fd = open("/sys/kernel/sched_ext/root/ops", O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return !access("/.flatpak-info", F_OK);
	attached = read(fd, name, sizeof(name) - 1) > 0 && !strcmp(name, "grace\n");
	close(fd);
	return attached;
}

static inline const char *absence_reason(void)
{
	return socket_is_hidden() ? ABSENCE_HIDDEN
				  : "graced is not running: start it with `systemctl start graced`";
}
