// SPDX-License-Identifier: GPL-2.0-only
#include "varlink/methods.h"

#include <errno.h>

#include "macro.h"
#include "reservation.h"
#include "varlink/connection.h"
#include "varlink/control.h"
#include "varlink/interface.h"
#include "varlink/levels.h"
#include "varlink/polkit.h"
#include "varlink/register.h"
#include "varlink/status.h"
#include "varlink/trace.h"

enum audience {
	FOR_ANYONE,
	FOR_THE_SEAT, /* only SetPolicy, which polkit may allow */
	FOR_ADMINS
};

typedef int (*method_handler)(const struct method_context *context, struct connection *c,
			      sd_json_variant *parameters);

/* A request to polkit takes a connection to the bus, and the time of two other daemons. */
#define POLKIT_REQUESTS 100

static int refuse_policy(struct connection *c)
{
	return connection_refuse(
		c, -EPERM,
		"only root and the admin_group in graced.conf may do this and, with polkit, the user at the seat: use sudo");
}

static void on_polkit_answer(bool authorized, void *userdata)
{
	struct connection *c = userdata;
	AUTO_JSON *parameters = NULL;

	c->polkit = polkit_request_free(c->polkit);
	if (authorized && sd_varlink_get_current_parameters(c->link, &parameters) >= 0)
		method_set_policy(sd_varlink_server_get_userdata(c->pool->server), c, parameters);
	else
		refuse_policy(c);
	connection_flush(c);
}

static int ask_polkit(struct connection *c)
{
	if (c->polkit || !connection_may_ask(c, POLKIT_REQUESTS))
		return connection_refuse(c, -EUSERS, "too many requests to graced: wait a second");
	if (polkit_ask(&c->polkit, c->pool->event, POLKIT_SET_POLICY, sd_varlink_get_peer_pidfd(c->link),
		       c->user->uid, on_polkit_answer, c) < 0)
		return refuse_policy(c);
	return 0;
}

/* Most calls walk the table, so each costs one more request for so many reservations. */
static int route(struct connection *c, sd_json_variant *parameters, enum audience audience,
		 unsigned reservations_a_request, method_handler method)
{
	const struct method_context *context = sd_varlink_server_get_userdata(c->pool->server);

	if (!connection_may_ask(c, 1 + (double)context->reservations->count / reservations_a_request))
		return connection_refuse(c, -EUSERS, "too many requests to graced: wait a second");
	if (audience == FOR_THE_SEAT && !connection_is_admin(c, context->config->admin_group))
		return ask_polkit(c);
	if (audience == FOR_ADMINS && !connection_is_admin(c, context->config->admin_group))
		return connection_refuse(
			c, -EPERM, "only root and the admin_group in graced.conf may do this: use sudo");
	return method(context, c, parameters);
}

#define ROUTE(name, audience, reservations_a_request)                                         \
	static int on_##name(sd_varlink *link UNUSED, sd_json_variant *parameters,            \
			     sd_varlink_method_flags_t flags UNUSED, void *c)                 \
	{                                                                                     \
		return route(c, parameters, audience, reservations_a_request, method_##name); \
	}

ROUTE(register, FOR_ANYONE, 256)
ROUTE(adopt, FOR_ANYONE, 256)
ROUTE(update, FOR_ANYONE, 256)
ROUTE(watch, FOR_ANYONE, GRACE_TASKS_MAX)
ROUTE(add_thread, FOR_ANYONE, GRACE_TASKS_MAX)
ROUTE(remove_thread, FOR_ANYONE, GRACE_TASKS_MAX)
ROUTE(status, FOR_ANYONE, 8)
ROUTE(show, FOR_ANYONE, GRACE_TASKS_MAX)
ROUTE(trace, FOR_ANYONE, GRACE_TASKS_MAX)
ROUTE(history, FOR_ANYONE, 8)
ROUTE(release, FOR_ANYONE, 256)
ROUTE(set_policy, FOR_THE_SEAT, 256)
ROUTE(attach, FOR_ADMINS, 256)
ROUTE(detach, FOR_ADMINS, 256)

int methods_bind(sd_varlink_server *server, struct method_context *context)
{
	int r = sd_varlink_server_set_info(server, "GRACE", "graced", GRACE_VERSION, "man:graced(8)");

	if (r < 0)
		return r;
	r = sd_varlink_server_add_interface(server, &vl_interface_grace);
	if (r < 0)
		return r;
	sd_varlink_server_set_userdata(server, context);
	// clang-format off
	return sd_varlink_server_bind_method_many(server,
		GRACE_INTERFACE ".Register", on_register,
		GRACE_INTERFACE ".Adopt", on_adopt,
		GRACE_INTERFACE ".Update", on_update,
		GRACE_INTERFACE ".Watch", on_watch,
		GRACE_INTERFACE ".AddThread", on_add_thread,
		GRACE_INTERFACE ".RemoveThread", on_remove_thread,
		GRACE_INTERFACE ".Status", on_status,
		GRACE_INTERFACE ".Show", on_show,
		GRACE_INTERFACE ".Trace", on_trace,
		GRACE_INTERFACE ".History", on_history,
		GRACE_INTERFACE ".Release", on_release,
		GRACE_INTERFACE ".SetPolicy", on_set_policy,
		GRACE_INTERFACE ".Attach", on_attach,
		GRACE_INTERFACE ".Detach", on_detach);
	// clang-format on
}
