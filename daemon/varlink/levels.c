// SPDX-License-Identifier: GPL-2.0-only
#include "varlink/levels.h"

#include <errno.h>
#include <stdlib.h>

#include "admission.h"
#include "macro.h"
#include "varlink/request.h"
#include "varlink/status.h"

#define WATCHERS_A_TASK 4
#define LEVELS_A_REQUEST 16 /* matching them with the old ones takes time */

static int find_client(const struct method_context *context, struct connection *c,
		       sd_json_variant *parameters, struct reservation **ret, struct problem *problem)
{
	int r = 0;

	*ret = c->reservation;
	if (request_has(parameters, "id"))
		r = find_task(context, c, parameters, ret, problem);
	if (r < 0)
		return r;
	if (!*ret)
		return problem_set(problem, -EINVAL, "this connection has no task: give the task's id");
	if ((*ret)->origin != ORIGIN_CLIENT)
		return problem_set(problem, -EINVAL, "\"%s\" offered no levels: call Adopt with them first",
				   (*ret)->name);
	return 0;
}

static bool flag_or(sd_json_variant *parameters, const char *name, bool otherwise)
{
	return request_has(parameters, name)
		       ? sd_json_variant_boolean(sd_json_variant_by_key(parameters, name))
		       : otherwise;
}

static int revise(struct admission *admission, struct reservation *reservation, sd_json_variant *parameters,
		  struct problem *problem)
{
	struct revision revision = {
		.forgets = flag_or(parameters, "forget", false),
		.paused = flag_or(parameters, "paused", reservation->pause_given),
		.seeking = flag_or(parameters, "seeking", reservation->seeking),
	};
	struct level *levels = NULL;
	int r = request_queue(parameters, &revision.queue, problem);

	if (r >= 0 && request_has(parameters, "levels"))
		r = request_levels(parameters, &levels, problem);
	if (r < 0)
		return r;
	revision.levels = levels;
	revision.level_count = r;
	r = admission_revise(admission, reservation, &revision, problem);
	free(levels);
	return r;
}

int method_update(const struct method_context *context, struct connection *c, sd_json_variant *parameters)
{
	struct reservation *reservation;
	size_t level_count = sd_json_variant_elements(sd_json_variant_by_key(parameters, "levels"));
	struct problem problem;
	int r = find_client(context, c, parameters, &reservation, &problem);

	if (r >= 0 && !connection_may_ask(c, (double)level_count / LEVELS_A_REQUEST))
		r = problem_set(&problem, -EUSERS, "too many requests to graced: wait a second");
	if (r >= 0)
		r = revise(context->admission, reservation, parameters, &problem);
	if (r < 0)
		return connection_refuse(c, r, "%s", problem.text);
	return sd_varlink_replybo(c->link, SD_JSON_BUILD_PAIR_UNSIGNED("level_index", reservation->level));
}

static int tell(struct connection *c, bool ends)
{
	const struct reservation *reservation = c->watched;
	AUTO_JSON *news = NULL;
	int r = sd_json_buildo(
		&news, SD_JSON_BUILD_PAIR_UNSIGNED("level_index", reservation->level),
		SD_JSON_BUILD_PAIR_STRING("level", reservation->levels[reservation->level].name));

	if (r < 0)
		return r;
	return ends ? sd_varlink_reply(c->link, news) : sd_varlink_notify(c->link, news);
}

static unsigned count_watchers(const struct connection_pool *pool, const struct reservation *reservation)
{
	unsigned count = 0;

	for (const struct connection *c = pool->connections; c; c = c->next)
		count += c->watched == reservation;
	return count;
}

int method_watch(const struct method_context *context, struct connection *c, sd_json_variant *parameters)
{
	struct reservation *reservation;
	struct problem problem;
	int r = find_task(context, c, parameters, &reservation, &problem);

	if (r < 0)
		return connection_refuse(c, r, "%s", problem.text);
	if (count_watchers(c->pool, reservation) == WATCHERS_A_TASK)
		return connection_refuse(c, -EUSERS, "at most %d calls watch a task at once: end one",
					 WATCHERS_A_TASK);
	c->watched = reservation;
	return tell(c, false);
}

void watchers_tell(const struct connection_pool *pool, const struct reservation *reservation, bool ends)
{
	for (struct connection *c = pool->connections; c; c = c->next) {
		if (c->watched != reservation)
			continue;
		/* News would pile up in our memory for a peer that never reads it. */
		if (connection_is_deaf(c) || tell(c, ends) < 0)
			connection_hang_up(c);
		connection_flush(c);
		c->watched = ends ? NULL : c->watched;
	}
}
