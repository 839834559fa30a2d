// SPDX-License-Identifier: GPL-2.0-only
#include "varlink/register.h"

#include <errno.h>
#include <stdlib.h>

#include "admission.h"
#include "discovery/adopt.h"
#include "discovery/rules.h"
#include "macro.h"
#include "varlink/request.h"

/* The thread that a call names, if it is the caller's user's. */
static int named_thread(struct connection *c, sd_json_variant *parameters, struct process *ret,
			struct problem *problem)
{
	sd_json_variant *index = sd_json_variant_by_key(parameters, "thread_fd");
	int fd = -EBADF, r;

	if (!index || sd_json_variant_is_null(index))
		fd = sd_varlink_get_peer_pidfd(c->link);
	else if (sd_json_variant_is_unsigned(index))
		fd = sd_varlink_peek_fd(c->link, sd_json_variant_unsigned(index));
	r = process_identify(ret, fd);
	if (r == -EBADF)
		return problem_set(problem, -EINVAL,
				   "thread_fd must be the index of a pidfd that is passed with the call");
	if (r < 0)
		return problem_set(problem, -EINVAL,
				   "the thread has exited, or graced cannot see its PID namespace");
	if (c->user->uid && (ret->uid != c->user->uid || ret->setuid))
		return problem_set(problem, -EPERM,
				   "thread %d is not user %u's: a user reserves only for their own threads",
				   ret->tid, c->user->uid);
	return 0;
}

static int read_request(struct connection *c, sd_json_variant *parameters, struct rule *rule,
			struct process *owner, struct problem *problem)
{
	int r = request_rule(parameters, rule, problem);

	if (r < 0)
		return r;
	if (c->reservation)
		return problem_set(problem, -EINVAL,
				   "this connection has a task already: open another for the next");
	return named_thread(c, parameters, owner, problem);
}

static int reserve(struct admission *admission, struct connection *c, sd_json_variant *parameters,
		   struct problem *problem)
{
	struct reservation_request request;
	struct process owner = { 0 };
	struct level *levels;
	struct rule rule;
	int r = read_request(c, parameters, &rule, &owner, problem);

	if (r < 0)
		return r;
	r = request_levels(parameters, &levels, problem);
	if (r < 0)
		return r;
	request = (struct reservation_request){
		.name = rule.program,
		.target = rule.target,
		.queue = rule.queue,
		.levels = levels,
		.level_count = r,
		.job_source = JOB_SOURCE_PAGE,
		.owner = &owner,
		.origin = ORIGIN_CLIENT,
		.reason = "it asked",
	};
	r = admission_admit(admission, &request, &c->reservation, problem);
	free(levels);
	return r;
}

int method_register(const struct method_context *context, struct connection *c, sd_json_variant *parameters)
{
	struct problem problem;
	int r = reserve(context->admission, c, parameters, &problem);

	if (r < 0)
		return connection_refuse(c, r, "%s", problem.text);
	r = sd_varlink_push_fd(c->link, c->reservation->page_fd);
	if (r < 0)
		return r;
	c->reservation->page_fd = -1;
	return sd_varlink_replybo(c->link, SD_JSON_BUILD_PAIR_UNSIGNED("id", c->reservation->public_id),
				  SD_JSON_BUILD_PAIR_UNSIGNED("level_index", c->reservation->level),
				  SD_JSON_BUILD_PAIR_UNSIGNED("page_fd", r));
}

/* A plugin asks without its user's word, so a rule may forbid that as it does discovery. */
static int adopt_with_levels(struct adopter *adopter, struct adoption_request request,
			     sd_json_variant *parameters, struct reservation **ret, struct problem *problem)
{
	const struct rule *configured = rules_find(adopter->config, request.process->pid);
	struct level *levels;
	int r;

	if (configured && configured->forbids)
		return problem_set(problem, -EPERM,
				   "graced.conf has reserve = no for \"%s\": remove that line",
				   configured->program);
	if (request.rule->period_ns)
		return problem_set(problem, -EINVAL, "each level has its own period: leave out period_ns");
	r = request_levels(parameters, &levels, problem);
	if (r < 0)
		return r;
	request.levels = levels;
	request.level_count = r;
	request.origin = ORIGIN_CLIENT;
	request.reason = "it asked";
	r = adopt(adopter, &request, ret, problem);
	free(levels);
	return r;
}

int method_adopt(const struct method_context *context, struct connection *c, sd_json_variant *parameters)
{
	bool keep = sd_json_variant_boolean(sd_json_variant_by_key(parameters, "keep"));
	struct reservation *reservation = NULL;
	struct process owner = { 0 };
	struct problem problem;
	struct rule rule;
	const struct adoption_request request = { &rule, &owner, ORIGIN_USER, "its user asked" };
	int r = read_request(c, parameters, &rule, &owner, &problem);

	if (r < 0)
		return connection_refuse(c, r, "%s", problem.text);
	if (!keep && adopt_is_released(context->adopter, owner.pid))
		return connection_refuse(
			c, -EPERM, "process %d has been released: take it back with `gracectl adopt %d`",
			owner.pid, owner.pid);
	if (request_has(parameters, "levels"))
		r = adopt_with_levels(context->adopter, request, parameters, &reservation, &problem);
	else
		r = adopt(context->adopter, &request, &reservation, &problem);
	if (r < 0 || !reservation)
		return connection_refuse(c, r, "%s", problem.text);
	c->reservation = keep ? NULL : reservation;
	return sd_varlink_replybo(c->link, SD_JSON_BUILD_PAIR_UNSIGNED("id", reservation->public_id),
				  SD_JSON_BUILD_PAIR_UNSIGNED("level_index", reservation->level));
}

static int read_thread_request(struct connection *c, sd_json_variant *parameters, struct process *ret,
			       struct problem *problem)
{
	if (!c->reservation)
		return problem_set(problem, -EINVAL, "this connection has no task: call Register first");
	return named_thread(c, parameters, ret, problem);
}

int method_add_thread(const struct method_context *context, struct connection *c, sd_json_variant *parameters)
{
	struct process thread = { 0 };
	struct problem problem;
	int r = read_thread_request(c, parameters, &thread, &problem);

	if (r < 0)
		return connection_refuse(c, r, "%s", problem.text);
	r = admission_add_thread(context->admission, c->reservation, &thread, &problem);
	if (r < 0)
		return connection_refuse(c, r, "%s", problem.text);
	return sd_varlink_reply(c->link, NULL);
}

int method_remove_thread(const struct method_context *context UNUSED, struct connection *c,
			 sd_json_variant *parameters)
{
	struct process thread = { 0 };
	struct problem problem;
	int r = read_thread_request(c, parameters, &thread, &problem);

	if (r < 0)
		return connection_refuse(c, r, "%s", problem.text);
	r = reservation_remove_thread(c->reservation, &thread, &problem);
	if (r < 0)
		return connection_refuse(c, r, "%s", problem.text);
	return sd_varlink_reply(c->link, NULL);
}
