// SPDX-License-Identifier: GPL-2.0-only
#include "varlink/control.h"

#include <errno.h>
#include <string.h>

#include "attach.h"
#include "battery/lifetime_policy.h"
#include "log.h"
#include "macro.h"
#include "varlink/describe.h"

int method_set_policy(const struct method_context *context, struct connection *c, sd_json_variant *parameters)
{
	const char *policy = sd_json_variant_string(sd_json_variant_by_key(parameters, "policy"));
	uint64_t span_s = sd_json_variant_unsigned(sd_json_variant_by_key(parameters, "lifetime_s"));
	bool wall_clock = sd_json_variant_boolean(sd_json_variant_by_key(parameters, "wall_clock"));
	AUTO_JSON *lifetime = NULL;
	int r;

	if (!strcmp(policy, "max-utility"))
		span_s = 0;
	else if (strcmp(policy, "lifetime") != 0)
		return connection_refuse(c, -EINVAL, "\"%.64s\" is no policy: use max-utility or lifetime",
					 policy);
	else if (span_s < GRACE_LIFETIME_MIN_S || span_s > GRACE_LIFETIME_MAX_S)
		return connection_refuse(c, -EINVAL, "a lifetime must be from 2 minutes to 24 hours");

	log_info("user %u set the policy to %s", c->user->uid, policy);
	lifetime_policy_set(context->lifetime_policy, (double)span_s, wall_clock);
	r = describe_lifetime(context->lifetime_policy, &lifetime);
	if (r < 0)
		return r;
	return sd_varlink_replybo(c->link, SD_JSON_BUILD_PAIR_VARIANT("lifetime", lifetime));
}

int method_attach(const struct method_context *context, struct connection *c,
		  sd_json_variant *parameters UNUSED)
{
	struct problem problem;

	if (attachment_attach(context->attachment, &problem) < 0)
		return connection_refuse(c, -EIO, "%s", problem.text);
	return sd_varlink_reply(c->link, NULL);
}

int method_detach(const struct method_context *context, struct connection *c,
		  sd_json_variant *parameters UNUSED)
{
	log_info("user %u detached the scheduler", c->user->uid);
	attachment_detach(context->attachment,
			  "`gracectl detach` handed the CPUs back: run `gracectl attach` to take them again");
	return sd_varlink_reply(c->link, NULL);
}
