// SPDX-License-Identifier: GPL-2.0-only
/* The administrators' calls. */
#include <errno.h>
#include <string.h>

#include "varlink/service.h"

int method_set_policy(struct connection *c, sd_json_variant *parameters)
{
	const char *policy = sd_json_variant_string(sd_json_variant_by_key(parameters, "policy"));
	uint64_t span_s = sd_json_variant_unsigned(sd_json_variant_by_key(parameters, "lifetime_s"));
	AUTO_JSON *lifetime = NULL;
	int r;

	if (!strcmp(policy, "max-utility"))
		span_s = 0;
	else if (strcmp(policy, "lifetime") != 0)
		return refuse(c, -EINVAL, "\"%.64s\" is no policy: use max-utility or lifetime", policy);
	else if (span_s < GRACE_LIFETIME_MIN_S || span_s > GRACE_LIFETIME_MAX_S)
		return refuse(c, -EINVAL, "a lifetime must be from 2 minutes to 24 hours");

	log_info("user %u set the policy to %s", c->user->uid, policy);
	endurance_set(c->manager, (double)span_s);
	r = endurance_describe(c->manager, &lifetime);
	return r < 0 ? r : sd_varlink_replybo(c->link, SD_JSON_BUILD_PAIR_VARIANT("lifetime", lifetime));
}

int method_attach(struct connection *c, sd_json_variant *parameters UNUSED)
{
	struct problem problem;

	if (attach(c->manager, &problem) < 0)
		return refuse(c, -EIO, "%s", problem.text);
	c->manager->ejections = 0;
	return sd_varlink_reply(c->link, NULL);
}

int method_detach(struct connection *c, sd_json_variant *parameters UNUSED)
{
	log_info("user %u detached the scheduler", c->user->uid);
	detach(c->manager,
	       "`gracectl detach` handed the CPUs back: run `gracectl attach` to take them again");
	return sd_varlink_reply(c->link, NULL);
}
