// SPDX-License-Identifier: GPL-2.0-only
/* Routes each call: who may make it, and what it costs them. */
#include <errno.h>
#include <grp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "varlink/interface.h"
#include "varlink/service.h"

#define PEER_GROUPS_MAX 1024

enum {
	FOR_ANYONE,
	FOR_ADMINS
};

int refuse(struct connection *c, int error, const char *format, ...)
{
	const char *id = error == -ENOSPC                       ? GRACE_INTERFACE ".NoRoom"
			 : error == -EPERM                      ? GRACE_INTERFACE ".Denied"
			 : error == -EUSERS                     ? GRACE_INTERFACE ".OverLimit"
			 : error == -EINVAL || error == -EEXIST ? GRACE_INTERFACE ".Invalid"
								: GRACE_INTERFACE ".Failed";
	struct problem problem;
	char reason[sizeof(problem.text)];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(reason, sizeof(reason), format, arguments);
	va_end(arguments);
	problem_set(&problem, error, "%s", reason);
	log_debug("refused user %u: %s", c->user->uid, problem.text);
	return sd_varlink_errorbo(c->link, id, SD_JSON_BUILD_PAIR_STRING("reason", problem.text));
}

bool connection_is_admin(const struct connection *c)
{
	const char *name = c->manager->config.admin_group;
	gid_t groups[PEER_GROUPS_MAX], gid;
	socklen_t size = sizeof(groups);
	const struct group *admins;

	if (!c->user->uid)
		return true;
	admins = *name ? getgrnam(name) : NULL;
	if (!admins)
		return false;
	if (sd_varlink_get_peer_gid(c->link, &gid) >= 0 && gid == admins->gr_gid)
		return true;
	if (getsockopt(sd_varlink_get_fd(c->link), SOL_SOCKET, SO_PEERGROUPS, groups, &size))
		return false;
	for (size_t i = 0; i < size / sizeof(*groups); i++)
		if (groups[i] == admins->gr_gid)
			return true;
	return false;
}

/* Most calls walk every task, so they cost more on a full machine. */
static int route(struct connection *c, sd_json_variant *parameters, int audience, unsigned tasks_a_request,
		 int (*method)(struct connection *c, sd_json_variant *parameters))
{
	if (!connection_may_ask(c, 1 + (double)c->manager->task_count / tasks_a_request))
		return refuse(c, -EUSERS, "too many requests to graced: wait a second");
	if (audience == FOR_ADMINS && !connection_is_admin(c))
		return refuse(c, -EPERM,
			      "only root and the admin_group in graced.conf may do this: use sudo");
	return method(c, parameters);
}

#define ROUTE(name, audience, tasks_a_request)                                         \
	static int on_##name(sd_varlink *link UNUSED, sd_json_variant *parameters,     \
			     sd_varlink_method_flags_t flags UNUSED, void *c)          \
	{                                                                              \
		return route(c, parameters, audience, tasks_a_request, method_##name); \
	}

ROUTE(register, FOR_ANYONE, 256)
ROUTE(adopt, FOR_ANYONE, 256)
ROUTE(add_thread, FOR_ANYONE, GRACE_TASKS_MAX)
ROUTE(remove_thread, FOR_ANYONE, GRACE_TASKS_MAX)
ROUTE(status, FOR_ANYONE, 8)
ROUTE(show, FOR_ANYONE, GRACE_TASKS_MAX)
ROUTE(trace, FOR_ANYONE, GRACE_TASKS_MAX)
ROUTE(set_policy, FOR_ADMINS, 256)
ROUTE(attach, FOR_ADMINS, 256)
ROUTE(detach, FOR_ADMINS, 256)

int methods_bind(sd_varlink_server *server)
{
	int r = sd_varlink_server_set_info(server, "GRACE", "graced", GRACE_VERSION, "man:graced(8)");

	if (r < 0 || (r = sd_varlink_server_add_interface(server, &vl_interface_grace)) < 0)
		return r;
	// clang-format off
	return sd_varlink_server_bind_method_many(server,
		GRACE_INTERFACE ".Register", on_register,
		GRACE_INTERFACE ".Adopt", on_adopt,
		GRACE_INTERFACE ".AddThread", on_add_thread,
		GRACE_INTERFACE ".RemoveThread", on_remove_thread,
		GRACE_INTERFACE ".Status", on_status,
		GRACE_INTERFACE ".Show", on_show,
		GRACE_INTERFACE ".Trace", on_trace,
		GRACE_INTERFACE ".SetPolicy", on_set_policy,
		GRACE_INTERFACE ".Attach", on_attach,
		GRACE_INTERFACE ".Detach", on_detach);
	// clang-format on
}
