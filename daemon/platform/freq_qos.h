/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The requests behind a policy's limits. scaling_min_freq and scaling_max_freq read as the tightest of
 * everyone's, so writing back what they read would make a passing thermal cap the owner's for good.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "grace/freq_qos.h"

struct freq_request {
	uint32_t user_khz;   /* as last written to the file, or FREQ_UNSET */
	uint32_t others_khz; /* the tightest of the rest */
	bool hidden;         /* without BPF: the user's is behind a tighter one, and must be written anew */
};

/* A policy's two files. They are opened anew when a change of mode replaces them. */
struct freq_qos {
	char *folder;
	unsigned cpu;
	bool real; /* not an imitation of sysfs */
	int fds[FREQ_LIMITS];
	struct freq_request requests[FREQ_LIMITS];
};

extern const char *const freq_limit_files[FREQ_LIMITS];

/* The policy is a name such as "policy3". */
int freq_qos_open(struct freq_qos *ret, const char *sysfs, const char *policy);
void freq_qos_close(struct freq_qos *qos);

#define FREQ_QOS __attribute__((cleanup(freq_qos_close))) struct freq_qos

/* Updates requests. Without BPF, it lifts a new limit for a moment to see whose it is. */
int freq_qos_read(struct freq_qos *qos);
int freq_qos_read_one(struct freq_qos *qos, enum freq_limit limit);

/* -EBUSY while the policy's CPUs are offline. */
int freq_qos_write(struct freq_qos *qos, enum freq_limit limit, uint32_t khz);

/* Waits until the next read will see what was just written. With BPF that takes no time. */
void freq_qos_settle(void);

/* The BPF program, for a child to keep open: 0 until the first read loads it, or a negative errno value. */
int freq_qos_loaded_fd(void);
