// SPDX-License-Identifier: GPL-2.0-only
#include "attach.h"

#include <assert.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "grace/clock.h"
#include "log.h"
#include "paths.h"
#include "platform/kernel.h"

#define RETRIES_MAX 5
#define FORGIVEN_NS (600 * NS_PER_S) /* attached for this long, earlier failures no longer count */
#define DUMP_LINES_MAX 200

static int attach_with_governor(struct attachment *a, struct problem *problem)
{
	/* The governor and the driver's mode change what there is to read. */
	int r = hardware_read(a->hardware, problem);

	if (r < 0)
		return r;
	return scheduler_attach(a->scheduler, problem);
}

static int attach(struct attachment *a, struct problem *problem)
{
	const char *speed_problem;
	int r;

	if (scheduler_is_attached(a->scheduler))
		return 0;
	r = kernel_check_vacant(SYSFS, problem);
	if (r < 0)
		return r;
	r = hardware_read(a->hardware, problem);
	if (r < 0)
		return r;
	governor_lease_take(&a->governor, a->config->governor);
	r = attach_with_governor(a, problem);
	if (r < 0) {
		governor_lease_release(&a->governor);
		return r;
	}
	timer_stop(&a->retry_timer);
	a->attached_ns = now_ns();

	counters_open(&a->hardware->counters, a->scheduler, &a->hardware->machine);
	probe_reset(&a->probe);
	probe_if_due(&a->probe);
	steering_update(&a->steering);
	hardware_check_after_attach(a->hardware);
	speed_problem = hardware_speed_problem(a->hardware);
	if (speed_problem)
		log_warning("attached without speed control: %s", speed_problem);
	else
		log_info("attached");
	sd_notify(0, "STATUS=Attached");
	return 0;
}

int attachment_start(struct attachment *a, struct problem *problem)
{
	governor_lease_release(&a->governor);
	return attach(a, problem);
}

int attachment_attach(struct attachment *a, struct problem *problem)
{
	int r = attach(a, problem);

	if (r < 0)
		return r;
	a->failures = 0;
	return 0;
}

void attachment_detach(struct attachment *a, const char *reason)
{
	assert(reason);

	timer_stop(&a->retry_timer);
	problem_set(&a->detached, 0, "%s", reason);
	sd_notifyf(0, "STATUS=Detached: %s", a->detached.text);
	if (!scheduler_is_attached(a->scheduler))
		return;
	scheduler_detach(a->scheduler);
	counters_close(&a->hardware->counters, a->scheduler);
	steering_update(&a->steering);
	governor_lease_release(&a->governor);
}

static void retry_later(struct attachment *a, const char *cause)
{
	unsigned delay_s = 1U << a->failures++;
	bool giving_up = a->failures > RETRIES_MAX;
	struct problem why;

	if (giving_up)
		problem_set(&why, 0,
			    "%s; given up after %d tries: mend the cause, then run `gracectl attach`", cause,
			    RETRIES_MAX);
	else
		problem_set(&why, 0, "%s; trying again in %u s", cause, delay_s);
	log_error("%s", why.text);
	attachment_detach(a, why.text);
	if (!giving_up)
		timer_start(&a->retry_timer, delay_s * NS_PER_S);
}

static void on_retry(void *userdata)
{
	struct attachment *a = userdata;
	struct problem problem;

	if (attach(a, &problem) < 0)
		retry_later(a, problem.text);
}

static void log_dump(char *dump)
{
	for (unsigned n = 0; dump && n < DUMP_LINES_MAX; n++) {
		const char *line = strsep(&dump, "\n");

		if (*line)
			log_info("dump: %s", line);
	}
}

void attachment_handle_ejection(struct attachment *a)
{
	struct scheduler_exit_info exit_info;
	struct problem cause;

	scheduler_exit_info(a->scheduler, &exit_info);
	if (exit_info.by_sysrq) {
		log_warning("detached by SysRq-S");
		attachment_detach(
			a, "SysRq-S asked for the kernel's scheduler: run `gracectl attach` to come back");
		return;
	}
	log_dump(exit_info.dump);
	if (now_ns() - a->attached_ns > FORGIVEN_NS)
		a->failures = 0;
	problem_set(&cause, 0, "the kernel ejected the scheduler: %s (%s)", exit_info.reason,
		    exit_info.message);
	retry_later(a, cause.text);
}

void attachment_retake_governor(struct attachment *a)
{
	if (!scheduler_is_attached(a->scheduler))
		return;
	governor_lease_release(&a->governor);
	governor_lease_take(&a->governor, a->config->governor);
}

void attachment_extend_governor(struct attachment *a)
{
	if (scheduler_is_attached(a->scheduler))
		governor_lease_take(&a->governor, a->config->governor);
}

void attachment_init(struct attachment *a, sd_event *event, const struct config *config,
		     struct scheduler *scheduler, struct hardware *hardware)
{
	*a = (struct attachment){ .config = config, .scheduler = scheduler, .hardware = hardware };
	steering_init(&a->steering, event, scheduler, hardware, &a->governor);
	a->probe = (struct probe){ .hardware = hardware, .steering = &a->steering };
	timer_init(&a->retry_timer, event, on_retry, a);
}

void attachment_done(struct attachment *a)
{
	if (a->scheduler && scheduler_is_attached(a->scheduler))
		attachment_detach(a, "graced is stopping");
	steering_done(&a->steering);
	timer_done(&a->retry_timer);
}
