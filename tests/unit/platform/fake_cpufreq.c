// SPDX-License-Identifier: GPL-2.0-only
#include "fake_cpufreq.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "drivers.h"
#include "grace/math.h"
#include "platform/freq_qos.h"
#include "platform/sysfs.h"
#include "scratch.h"

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
#define WRAP(type, name, ...)            \
	type __real_##name(__VA_ARGS__); \
	type __wrap_##name(__VA_ARGS__); \
	type __wrap_##name(__VA_ARGS__)

struct fake_cpufreq kernel;

void kernel_apply(void)
{
	uint32_t cap_khz = min_u64(min_u64(kernel.user_khz[FREQ_CAP], kernel.thermal_khz), HIGHEST_KHZ);
	uint32_t floor_khz = min_u64(max_u64(kernel.user_khz[FREQ_FLOOR], LOWEST_KHZ), cap_khz);

	put_values(POLICY0, path_of("scaling_min_freq=%u scaling_max_freq=%u", floor_khz, cap_khz).text);
}

void kernel_boot(const char *policy)
{
	kernel = (struct fake_cpufreq){ { FREQ_UNSET(FREQ_FLOOR), FREQ_UNSET(FREQ_CAP) },
					FREQ_UNSET(FREQ_CAP) };
	put_values(POLICY0, policy);
}

static bool is_lost(void)
{
	if (kernel.writes_left)
		kernel.crashed |= --kernel.writes_left == 0;
	return kernel.crashed;
}

static int store_limit(const char *path, const char *value)
{
	if (kernel.offline)
		return -EBUSY;
	kernel.user_khz[strstr(path, "scaling_max_freq") ? FREQ_CAP : FREQ_FLOOR] = strtoul(value, NULL, 10);
	kernel.limit_writes++;
	kernel_apply();
	return 0;
}

WRAP(int, sysfs_read, const char *folder, const char *name, char *buffer, size_t size)
{
	int r = __real_sysfs_read(folder, name, buffer, size);

	return kernel.offline && strstr(path_of("%s/%s", folder, name).text, "policy0") ? -EBUSY : r;
}

WRAP(int, sysfs_write, const char *folder, const char *name, const char *value)
{
	if (is_lost())
		return 0;
	if (strstr(name, "policy0/scaling_m"))
		return store_limit(name, value);
	if (strstr(name, "/status") && kernel.active) {
		put_values(CPU, strcmp(value, "active") != 0 ? kernel.passive : kernel.active);
		kernel.user_khz[FREQ_FLOOR] = FREQ_UNSET(FREQ_FLOOR);
		kernel.user_khz[FREQ_CAP] = FREQ_UNSET(FREQ_CAP);
		kernel_apply();
	}
	if (strstr(name, "/scaling_governor")) {
		unlink(CPU "/cpufreq/ondemand/up_threshold");
		if (!strcmp(value, "ondemand"))
			put_values(CPU, "cpufreq/ondemand/up_threshold=95");
	}
	return __real_sysfs_write(folder, name, value);
}

WRAP(int, undo_log_save, const void *undo_log, struct problem *why)
{
	return is_lost() ? 0 : __real_undo_log_save(undo_log, why);
}

WRAP(ssize_t, pwrite64, int fd, const void *text, size_t length, off_t offset __attribute__((unused)))
{
	struct path path = { 0 };

	assert_true(readlink(path_of("/proc/self/fd/%d", fd).text, path.text, sizeof(path.text) - 1) > 0);
	errno = -store_limit(path.text, text);
	return errno ? -1 : (ssize_t)length;
}

WRAP(int, usleep, useconds_t us __attribute__((unused)))
{
	return 0;
}

static int peek(struct freq_qos *qos)
{
	qos->requests[FREQ_FLOOR] = (struct freq_request){ kernel.user_khz[FREQ_FLOOR] };
	qos->requests[FREQ_CAP] = (struct freq_request){ kernel.user_khz[FREQ_CAP], kernel.thermal_khz };
	return 0;
}

WRAP(int, freq_qos_read, struct freq_qos *qos)
{
	return kernel.without_bpf ? __real_freq_qos_read(qos) : peek(qos);
}

WRAP(int, freq_qos_read_one, struct freq_qos *qos, enum freq_limit limit)
{
	return kernel.without_bpf ? __real_freq_qos_read_one(qos, limit) : peek(qos);
}
// NOLINTEND(bugprone-reserved-identifier)
