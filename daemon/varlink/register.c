// SPDX-License-Identifier: GPL-2.0-only
/* The calls that make a reservation and give it threads. */
#include <errno.h>

#include "varlink/request.h"
#include "varlink/service.h"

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
	if (c->task)
		return problem_set(problem, -EINVAL,
				   "this connection has a task already: open another for the next");
	return named_thread(c, parameters, owner, problem);
}

int method_register(struct connection *c, sd_json_variant *parameters)
{
	struct process owner = { 0 };
	struct problem problem;
	struct level *levels;
	struct rule rule;
	int r = read_request(c, parameters, &rule, &owner, &problem);

	if (r >= 0)
		r = request_levels(parameters, &levels, &problem);
	if (r >= 0)
		r = task_new(c->manager,
			     &(struct task_request){ rule.program, rule.target, levels, r, JOBS_FROM_PAGE,
						     &owner },
			     &c->task, &problem);
	if (r < 0)
		return refuse(c, r, "%s", problem.text);
	c->task->connection = c;

	r = sd_varlink_push_fd(c->link, c->task->page_fd);
	if (r < 0)
		return r;
	c->task->page_fd = -1;
	return sd_varlink_replybo(c->link, SD_JSON_BUILD_PAIR_UNSIGNED("id", c->task->plan->generation),
				  SD_JSON_BUILD_PAIR_UNSIGNED("level_index", c->task->level),
				  SD_JSON_BUILD_PAIR_UNSIGNED("page_fd", r));
}

int method_adopt(struct connection *c, sd_json_variant *parameters)
{
	struct process owner = { 0 };
	struct problem problem;
	struct rule rule;
	int r = read_request(c, parameters, &rule, &owner, &problem);

	if (r >= 0)
		r = adopt(c->manager, &rule, &owner, &c->task, &problem);
	if (r < 0)
		return refuse(c, r, "%s", problem.text);
	c->task->connection = c;
	return sd_varlink_replybo(c->link, SD_JSON_BUILD_PAIR_UNSIGNED("id", c->task->plan->generation));
}

static int change_threads(struct connection *c, sd_json_variant *parameters,
			  int (*change)(struct task *task, const struct process *thread,
					struct problem *problem))
{
	struct process thread = { 0 };
	struct problem problem;
	int r;

	if (!c->task)
		return refuse(c, -EINVAL, "this connection has no task: call Register first");
	r = named_thread(c, parameters, &thread, &problem);
	if (r >= 0)
		r = change(c->task, &thread, &problem);
	return r < 0 ? refuse(c, r, "%s", problem.text) : sd_varlink_reply(c->link, NULL);
}

int method_add_thread(struct connection *c, sd_json_variant *parameters)
{
	return change_threads(c, parameters, task_add_thread);
}

int method_remove_thread(struct connection *c, sd_json_variant *parameters)
{
	return change_threads(c, parameters, task_remove_thread);
}
