// SPDX-License-Identifier: GPL-2.0-only
#include "manager.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>

#include "adapt.h"
#include "admission.h"
#include "attach.h"
#include "battery/lifetime_policy.h"
#include "discovery/discover.h"
#include "discovery/family.h"
#include "discovery/rules.h"
#include "grace/clock.h"
#include "hardware.h"
#include "learn.h"
#include "log.h"
#include "macro.h"
#include "paths.h"
#include "pauses.h"
#include "platform/kernel.h"
#include "power_learner.h"
#include "quotas.h"
#include "reservation.h"
#include "scheduler/scheduler.h"
#include "varlink/service.h"

/* Each module uses only those above it. What has to go the other way comes through the callbacks below. */
struct manager {
	sd_event *event;
	const char *config_path;
	struct config config;
	struct scheduler *scheduler;
	struct hardware hardware;
	struct power_learner power_learner;
	struct attachment attachment;
	struct reservation_table reservations;
	struct adaptation adaptation;
	struct quotas quotas;
	struct admission admission;
	struct adopter adopter;
	struct discovery discovery;
	struct history history;
	struct lifetime_policy lifetime_policy;
	struct service *service;
};

static void on_scheduler_event(const struct scheduler_event *event, void *userdata)
{
	struct manager *m = userdata;
	struct reservation *const *by_id = m->reservations.by_id;

	switch (event->kind) {
	case SCHEDULER_REPORT:
		if (learn_from_jobs(by_id[event->reservation_id], &m->config, &m->hardware))
			adapt_soon(&m->adaptation);
		if (pauses_check(by_id[event->reservation_id]))
			adapt_soon(&m->adaptation);
		break;
	case SCHEDULER_AFFINITY:
		adapt_to_affinity(&m->adaptation, by_id[event->reservation_id]);
		break;
	case SCHEDULER_HOTPLUG:
		hardware_check_after_hotplug(&m->hardware);
		break;
	case SCHEDULER_EXEC:
		rules_apply(&m->adopter, event->pid, event->name_index);
		break;
	case SCHEDULER_STREAM:
		discovery_add_stream(&m->discovery, event->pid, event->stream);
		break;
	case SCHEDULER_PARTNER:
		discovery_add_partner(&m->discovery, by_id[event->reservation_id], event->pid);
		break;
	case SCHEDULER_EJECTED:
		attachment_handle_ejection(&m->attachment);
		break;
	case SCHEDULER_LIMITS:
		steering_update_cpu(&m->attachment.steering, event->cpu);
		break;
	case SCHEDULER_JOB:
	case SCHEDULER_SPEED:
		service_trace(m->service, event);
		break;
	}
}

static int on_scheduler_readable(sd_event_source *source UNUSED, int fd UNUSED, uint32_t events UNUSED,
				 void *scheduler)
{
	scheduler_read_events(scheduler);
	return 0;
}

static void on_hardware_changed(void *userdata)
{
	struct manager *m = userdata;

	adapt_outdate_speed_plans(&m->adaptation);
	adapt_to_cpus(&m->adaptation);
}

static void on_hotplug_settling(void *userdata)
{
	struct manager *m = userdata;

	/* First, because cpufreq's files block until the hotplug is over. */
	adapt_to_cpus(&m->adaptation);
	attachment_extend_governor(&m->attachment);
}

static void on_hardware_checked(void *userdata)
{
	struct manager *m = userdata;

	quotas_check(&m->quotas);
	if (pauses_check_all(&m->reservations))
		adapt_soon(&m->adaptation);
	power_learner_poll(&m->power_learner);
	probe_if_due(&m->attachment.probe);
}

static void on_speeds_published(void *userdata)
{
	struct manager *m = userdata;

	steering_update(&m->attachment.steering);
}

static bool own_limits(const char *policy, uint32_t *ret_min_khz, uint32_t *ret_max_khz, void *userdata)
{
	struct manager *m = userdata;

	return governor_lease_limits(&m->attachment.governor, policy, ret_min_khz, ret_max_khz);
}

static void on_owner_exited(struct reservation *reservation, void *userdata)
{
	struct manager *m = userdata;

	if (family_find_heir(reservation))
		adapt_to_affinity(&m->adaptation, reservation);
	else
		admission_end(&m->admission, reservation);
}

static void on_level_set(const struct reservation *reservation, void *userdata)
{
	struct manager *m = userdata;

	service_tell_level(m->service, reservation);
}

static bool is_abandoned(const struct reservation *reservation, void *userdata)
{
	const struct manager *m = userdata;

	return service_client_has_hung_up(m->service, reservation);
}

static void on_reservation_ending(const struct reservation *reservation, void *userdata)
{
	struct manager *m = userdata;
	struct history_entry entry;

	discovery_forget(&m->discovery, reservation);
	entry = reservation_history_entry(reservation);
	history_add(&m->history, &entry);
	log_debug("\"%s\" has left after %llu jobs", entry.name, (unsigned long long)entry.tally.frames);
	adopt_forget(&m->adopter, reservation);
	service_forget(m->service, reservation);
}

static void wire_modules(struct manager *m)
{
	const struct hardware_callbacks hardware_callbacks = {
		.changed = on_hardware_changed,
		.hotplug_settling = on_hotplug_settling,
		.checked = on_hardware_checked,
		.published = on_speeds_published,
		.own_limits = own_limits,
		.userdata = m,
	};

	hardware_init(&m->hardware, m->event, &m->config, m->scheduler, &hardware_callbacks);
	power_learner_init(&m->power_learner, m->scheduler, &m->hardware);
	attachment_init(&m->attachment, m->event, &m->config, m->scheduler, &m->hardware);
	m->reservations = (struct reservation_table){
		.event = m->event,
		.scheduler = m->scheduler,
		.owner_exited = on_owner_exited,
		.level_set = on_level_set,
		.userdata = m,
	};
	adaptation_init(&m->adaptation, m->event, &m->config, &m->hardware, &m->reservations);
	quotas_init(&m->quotas, &m->reservations, &m->adaptation);
	m->admission = (struct admission){
		.config = &m->config,
		.hardware = &m->hardware,
		.reservations = &m->reservations,
		.adaptation = &m->adaptation,
		.quotas = &m->quotas,
		.is_abandoned = is_abandoned,
		.ending = on_reservation_ending,
		.userdata = m,
	};
	m->adopter = (struct adopter){
		.event = m->event,
		.config = &m->config,
		.scheduler = m->scheduler,
		.admission = &m->admission,
		.adaptation = &m->adaptation,
	};
	discovery_init(&m->discovery, &m->adopter);
	lifetime_policy_init(&m->lifetime_policy, m->event, m->scheduler, &m->hardware, &m->adaptation);
}

static int start_service(struct manager *m, struct problem *problem)
{
	const struct method_context context = {
		.config = &m->config,
		.scheduler = m->scheduler,
		.hardware = &m->hardware,
		.attachment = &m->attachment,
		.reservations = &m->reservations,
		.adaptation = &m->adaptation,
		.admission = &m->admission,
		.adopter = &m->adopter,
		.history = &m->history,
		.lifetime_policy = &m->lifetime_policy,
	};

	return service_new(&m->service, m->event, &context, problem);
}

static void configure_scheduler(struct manager *m)
{
	const struct scheduler_settings settings = {
		.speed_policy = m->config.speed_policy,
		.max_utilization = m->config.max_utilization,
		.inheritance = m->config.inheritance,
	};
	int r = rules_watch(&m->adopter);

	if (r < 0)
		log_warning("[program] rules will not apply: this kernel cannot report new programs (%s)",
			    strerror(-r));
	scheduler_configure(m->scheduler, &settings);
}

static int reload(struct manager *m, struct problem *problem)
{
	static struct config fresh;
	struct machine machine;
	bool new_governor;
	int r;

	r = config_load(&fresh, m->config_path, problem);
	if (r < 0)
		return r;
	/* Only to refuse a bad power table while the old configuration can still stay. */
	r = machine_read(&machine, SYSFS, fresh.power_table, problem);
	if (r < 0)
		return r;
	machine_free(&machine);

	new_governor = fresh.governor != m->config.governor;
	m->config = fresh;
	configure_scheduler(m);
	if (new_governor)
		attachment_retake_governor(&m->attachment);
	hardware_check(&m->hardware);
	adapt_outdate_speed_plans(&m->adaptation);
	adapt_now(&m->adaptation);
	discovery_reconfigure(&m->discovery);
	rules_apply_to_all(&m->adopter);
	return 0;
}

static int on_reload(sd_event_source *source UNUSED, const struct signalfd_siginfo *info UNUSED, void *m)
{
	struct problem problem;

	sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%llu", now_ns() / NS_PER_US);
	if (reload(m, &problem) < 0)
		log_error("%s; the old configuration stays", problem.text);
	else
		log_info("reloaded");
	sd_notify(0, "READY=1");
	return 0;
}

static int make_event_loop(struct manager *m)
{
	int r = sd_event_default(&m->event);

	if (r < 0)
		return r;
	/* With no handler, a signal ends the loop with status 0. */
	r = sd_event_add_signal(m->event, NULL, SIGINT | SD_EVENT_SIGNAL_PROCMASK, NULL, NULL);
	if (r < 0)
		return r;
	r = sd_event_add_signal(m->event, NULL, SIGTERM | SD_EVENT_SIGNAL_PROCMASK, NULL, NULL);
	if (r < 0)
		return r;
	return sd_event_add_signal(m->event, NULL, SIGHUP | SD_EVENT_SIGNAL_PROCMASK, on_reload, m);
}

static int load_scheduler(struct manager *m, struct problem *problem)
{
	int r = kernel_check_support(SYSFS, PROCFS, problem);
	const char *warning;

	if (r < 0)
		return r;
	r = kernel_check_privilege(PROCFS, problem);
	if (r < 0)
		return r;
	r = kernel_check_vacant(SYSFS, problem);
	if (r < 0)
		return r;
	for (unsigned next = 0; (warning = kernel_next_warning(SYSFS, PROCFS, &next));)
		log_warning("%s", warning);
	r = scheduler_new(&m->scheduler, on_scheduler_event, m, problem);
	if (r < 0)
		return r;
	r = sd_event_add_io(m->event, NULL, scheduler_events_fd(m->scheduler), EPOLLIN, on_scheduler_readable,
			    m->scheduler);
	if (r < 0)
		return problem_set(problem, r, "cannot watch the BPF program's events: %s", strerror(-r));
	return 0;
}

bool manager_lock(int operation)
{
	int fd = open(LOCK_FILE, O_RDWR | O_CREAT | O_CLOEXEC, 0600);

	return fd < 0 || flock(fd, operation) == 0;
}

static int start(struct manager *m, struct problem *problem)
{
	int r = make_event_loop(m);

	if (r < 0)
		return problem_set(problem, r, "cannot start the event loop: %s", strerror(-r));
	r = config_load(&m->config, m->config_path, problem);
	if (r < 0)
		return r;
	r = load_scheduler(m, problem);
	if (r < 0)
		return r;
	mkdir(RUN_DIRECTORY, 0755);
	manager_lock(LOCK_SH);
	wire_modules(m);
	configure_scheduler(m);
	r = start_service(m, problem);
	if (r < 0)
		return r;
	r = attachment_start(&m->attachment, problem);
	if (r < 0)
		return r;
	lifetime_policy_resume(&m->lifetime_policy);
	rules_apply_to_all(&m->adopter);
	return 0;
}

int manager_new(struct manager **ret, const char *config_path, struct problem *problem)
{
	struct manager *m = calloc(1, sizeof(*m));
	int r;

	if (!m)
		return problem_set(problem, -ENOMEM, "out of memory");
	m->config_path = config_path;
	r = start(m, problem);
	if (r < 0) {
		manager_free(m);
		return r;
	}
	*ret = m;
	return 0;
}

int manager_run(struct manager *m)
{
	/* Only now: its first ping starts systemd's clock, and nothing feeds it while the verifier runs. */
	int r = sd_event_set_watchdog(m->event, true);

	return r < 0 ? r : sd_event_loop(m->event);
}

/* Any module may still be all zeros, if starting failed. */
void manager_free(struct manager *m)
{
	attachment_done(&m->attachment);
	while (m->reservations.count)
		admission_end(&m->admission, m->reservations.all[m->reservations.count - 1]);
	service_free(m->service);
	discovery_done(&m->discovery);
	adopter_done(&m->adopter);
	lifetime_policy_done(&m->lifetime_policy);
	quotas_done(&m->quotas);
	adaptation_done(&m->adaptation);
	power_learner_done(&m->power_learner);
	hardware_done(&m->hardware);
	sd_event_unref(m->event);
	scheduler_free(m->scheduler);
	free(m);
}
