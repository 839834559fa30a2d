// SPDX-License-Identifier: GPL-2.0-only
#include "platform/freq_qos.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "core/hold.h"
#include "freq_qos.skel.h"
#include "platform/sysfs.h"

#define WALKS_MAX 3
#define SETTLE_MS 50 /* a kernel worker applies each request */

const char *const freq_limit_files[] = { "scaling_min_freq", "scaling_max_freq" };

static int program_fd;

static int load_program(void)
{
	libbpf_print_fn_t print = libbpf_set_print(NULL);
	struct freq_qos_bpf *object = freq_qos_bpf__open_and_load();
	int fd = object ? fcntl(bpf_program__fd(object->progs.read_requests), F_DUPFD_CLOEXEC, 3) : -1;

	if (fd < 0)
		fd = -errno;
	freq_qos_bpf__destroy(object);
	libbpf_set_print(print);
	malloc_trim(0); /* the kernel's BTF, which libbpf has freed */
	return fd;
}

int freq_qos_loaded_fd(void)
{
	return program_fd;
}

int freq_qos_open(struct freq_qos *ret, const char *sysfs, const char *policy)
{
	struct path folder = path_of("%s/" SYSFS_CPUFREQ "/%s", sysfs, policy);
	struct statfs status;

	*ret = (struct freq_qos){ .fds = { -1, -1 } };
	if (strncmp(policy, "policy", strlen("policy")) != 0)
		return -EINVAL;
	if (statfs(folder.text, &status) < 0)
		return -errno;
	ret->cpu = strtoul(policy + strlen("policy"), NULL, 10);
	ret->real = status.f_type == SYSFS_MAGIC;
	for (int limit = 0; limit < FREQ_LIMITS; limit++)
		ret->requests[limit] = (struct freq_request){ FREQ_UNSET(limit), FREQ_UNSET(limit), true };
	ret->folder = strdup(folder.text);
	return ret->folder ? 0 : -ENOMEM;
}

void freq_qos_close(struct freq_qos *qos)
{
	for (int limit = 0; qos->folder && limit < FREQ_LIMITS; limit++)
		if (qos->fds[limit] >= 0)
			close(qos->fds[limit]);
	free(qos->folder);
	qos->folder = NULL;
}

static int write_anew(struct freq_qos *qos, enum freq_limit limit, const char *text, size_t length)
{
	struct path path = path_of("%s/%s", qos->folder, freq_limit_files[limit]);

	if (qos->fds[limit] >= 0)
		close(qos->fds[limit]);
	qos->fds[limit] = open(path.text, O_WRONLY | O_CLOEXEC);
	return qos->fds[limit] < 0 || pwrite(qos->fds[limit], text, length, 0) < 0 ? -errno : 0;
}

int freq_qos_write(struct freq_qos *qos, enum freq_limit limit, uint32_t khz)
{
	char text[16];
	int length = snprintf(text, sizeof(text), "%u\n", khz), r = 0;

	if (qos->fds[limit] < 0 || pwrite(qos->fds[limit], text, length, 0) < 0)
		r = write_anew(qos, limit, text, length);
	if (r < 0)
		return r;
	qos->requests[limit].user_khz = khz;
	qos->requests[limit].hidden = false;
	return 0;
}

static int read_khz(const struct freq_qos *qos, const char *name, uint32_t *ret_khz)
{
	char text[16];
	int r = sysfs_read(qos->folder, name, text, sizeof(text));

	*ret_khz = strtoul(text, NULL, 10);
	return r;
}

/* Returns 1 if the limit in effect was the user's, and 0 if it stays without that. */
static int try_lifting(struct freq_qos *qos, enum freq_limit limit, uint32_t khz)
{
	int r = freq_qos_write(qos, limit, FREQ_UNSET(limit));
	uint32_t now_khz;

	for (int waited_ms = 0; r >= 0 && waited_ms < SETTLE_MS; waited_ms++) {
		r = read_khz(qos, freq_limit_files[limit], &now_khz);
		if (r < 0 || now_khz != khz)
			return freq_qos_write(qos, limit, khz) ?: 1;
		usleep(1000);
	}
	return r;
}

/* From the limit in effect, and what we knew before. */
static int infer(struct freq_qos *qos, enum freq_limit limit)
{
	struct freq_request *request = &qos->requests[limit], was = *request;
	uint32_t khz, end_khz = 0, cap_khz = 0;
	int r = read_khz(qos, freq_limit_files[limit], &khz)
			?: read_khz(qos, limit == FREQ_CAP ? "cpuinfo_max_freq" : "cpuinfo_min_freq", &end_khz)
			?: read_khz(qos, freq_limit_files[FREQ_CAP], &cap_khz);

	if (r < 0)
		return r;
	if (khz == end_khz) {
		bool loosened = limit == FREQ_CAP ? was.user_khz < khz : was.user_khz > khz;

		*request = (struct freq_request){ loosened ? FREQ_UNSET(limit) : was.user_khz,
						  FREQ_UNSET(limit), !loosened };
		return 0;
	}
	if (khz == was.others_khz || (limit == FREQ_FLOOR && khz == cap_khz && was.user_khz > khz)) {
		request->hidden = true;
		return 0;
	}
	r = khz == was.user_khz || hold_is_marked(khz) ? 1 : try_lifting(qos, limit, khz);
	if (r < 0)
		return r;
	*request = r ? (struct freq_request){ khz, FREQ_UNSET(limit) }
		     : (struct freq_request){ FREQ_UNSET(limit), khz, true };
	return 0;
}

static bool can_peek(const struct freq_qos *qos)
{
	if (qos->real && !program_fd)
		program_fd = load_program();
	return qos->real && program_fd > 0;
}

static int peek(struct freq_qos *qos)
{
	struct freq_qos_query query = { .cpu = qos->cpu };
	LIBBPF_OPTS(bpf_test_run_opts, run, .ctx_in = &query, .ctx_size_in = sizeof(query));

	for (int walk = 0; walk < WALKS_MAX; walk++) {
		if (bpf_prog_test_run_opts(program_fd, &run) < 0)
			return -errno;
		if (run.retval)
			continue;
		for (int limit = 0; limit < FREQ_LIMITS; limit++)
			qos->requests[limit] =
				(struct freq_request){ query.user_khz[limit], query.others_khz[limit] };
		return 0;
	}
	return -ENODEV;
}

int freq_qos_read(struct freq_qos *qos)
{
	return can_peek(qos) ? peek(qos) : infer(qos, FREQ_CAP) ?: infer(qos, FREQ_FLOOR);
}

int freq_qos_read_one(struct freq_qos *qos, enum freq_limit limit)
{
	return can_peek(qos) ? peek(qos) : infer(qos, limit);
}

void freq_qos_settle(void)
{
	if (program_fd < 0)
		usleep(SETTLE_MS * 1000);
}
