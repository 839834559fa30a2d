// SPDX-License-Identifier: GPL-2.0-only
#include "platform/names.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "platform/sysfs.h"

#define LEADING_ARGUMENTS 4 /* env, the interpreter, an option and the script */

const char *const interpreters[INTERPRETERS_MAX] = {
	"env",  "sh",   "bash", "dash", "python", "python3", "perl",
	"ruby", "node", "lua",  "gjs",  "java",   "mono",    "dotnet",
};

void names_read(struct names *ret, pid_t pid)
{
	int fd = open(path_of("/proc/%d/cmdline", pid).text, O_RDONLY | O_CLOEXEC);
	ssize_t size = fd < 0 ? 0 : read(fd, ret->arguments, sizeof(ret->arguments) - 1);

	if (fd >= 0)
		close(fd);
	ret->size = size > 0 ? size : 0;
	ret->arguments[ret->size] = 0;
	sysfs_read(path_of("/proc/%d", pid).text, "comm", ret->comm, sizeof(ret->comm));
}

/* Wine's programs have Windows paths. */
static const char *file_name(const char *path)
{
	const char *name = path + strlen(path);

	while (name > path && name[-1] != '/' && name[-1] != '\\')
		name--;
	return name;
}

/* With any version after it, as in python3.13. */
static bool is_interpreter(const char *name)
{
	for (const char *const *known = interpreters; *known; known++) {
		size_t length = strlen(*known);

		if (!strncmp(name, *known, length) && !name[length + strspn(name + length, "0123456789.")])
			return true;
	}
	return false;
}

bool names_include(const struct names *names, const char *program)
{
	bool shown = !strncmp(names->comm, program, COMM_MAX);
	const char *argument = names->arguments;

	if (shown && strlen(program) < COMM_MAX)
		return true;
	for (int i = 0; i < LEADING_ARGUMENTS && argument < names->arguments + names->size; i++) {
		if (!strcmp(file_name(argument), program))
			return true;
		/* Other programs' operands are only their files, and a command after -c is no script. */
		if (!strcmp(argument, "-c") ||
		    (!shown && *argument != '-' && !is_interpreter(file_name(argument))))
			break;
		argument += strlen(argument) + 1;
	}
	return false;
}

const char *names_main(const struct names *names)
{
	const char *command = file_name(names->arguments);

	return strlen(names->comm) == COMM_MAX && !strncmp(command, names->comm, COMM_MAX) ? command
											   : names->comm;
}
