/* SPDX-License-Identifier: GPL-2.0-only */
/* Taking the CPUs and cpufreq's governor, giving them back, and coming back after the kernel ejects us. */
#pragma once

#include "governor_lease.h"
#include "hardware.h"
#include "probe.h"

struct attachment {
	const struct config *config;
	struct scheduler *scheduler;
	struct hardware *hardware;

	struct governor_lease governor;
	struct steering steering;
	struct probe probe;
	struct problem detached; /* why, while the scheduler is not attached */
	uint64_t attached_ns;
	unsigned failures; /* recent ejections, and tries to come back that failed */
	struct timer retry_timer;
};

void attachment_init(struct attachment *a, sd_event *event, const struct config *config,
		     struct scheduler *scheduler, struct hardware *hardware);
void attachment_done(struct attachment *a);

/* The first attach, which cleans up after a crash first. */
int attachment_start(struct attachment *a, struct problem *problem);

/* At an administrator's request. If it succeeds, earlier ejections are forgotten. */
int attachment_attach(struct attachment *a, struct problem *problem);
void attachment_detach(struct attachment *a, const char *reason);

void attachment_handle_ejection(struct attachment *a);

/* These do nothing while detached. The first is for a new `governor` setting, the second for new CPUs. */
void attachment_retake_governor(struct attachment *a);
void attachment_extend_governor(struct attachment *a);
