// SPDX-License-Identifier: GPL-2.0-only
#include "varlink/polkit.h"

#include <errno.h>
#include <stdlib.h>
#include <systemd/sd-bus.h>

#include "macro.h"

#define TIMEOUT_US 4000000 /* gracectl gives up after 5 s */

/* A connection for each request: they are rare, and an idle one would need watching. */
struct polkit_request {
	sd_bus *bus;
	sd_bus_slot *slot;
	polkit_handler handler;
	void *userdata;
};

struct polkit_request *polkit_request_free(struct polkit_request *request)
{
	if (!request)
		return NULL;
	sd_bus_slot_unref(request->slot);
	sd_bus_close_unref(request->bus);
	free(request);
	return NULL;
}

static int on_reply(sd_bus_message *reply, void *userdata, sd_bus_error *error UNUSED)
{
	const struct polkit_request *request = userdata;
	int authorized = false;

	if (!sd_bus_message_is_method_error(reply, NULL) &&
	    sd_bus_message_enter_container(reply, 'r', "bba{ss}") > 0)
		sd_bus_message_read(reply, "b", &authorized);
	request->handler(authorized, request->userdata);
	return 0;
}

static int call(struct polkit_request *request, sd_event *event, const char *action, int pidfd, uid_t uid)
{
	int r = sd_bus_open_system(&request->bus);

	if (r < 0)
		return r;
	r = sd_bus_attach_event(request->bus, event, SD_EVENT_PRIORITY_NORMAL);
	if (r < 0)
		return r;
	r = sd_bus_set_method_call_timeout(request->bus, TIMEOUT_US);
	if (r < 0)
		return r;
	return sd_bus_call_method_async(request->bus, &request->slot, "org.freedesktop.PolicyKit1",
					"/org/freedesktop/PolicyKit1/Authority",
					"org.freedesktop.PolicyKit1.Authority", "CheckAuthorization",
					on_reply, request, "(sa{sv})sa{ss}us", "unix-process", 2, "pidfd",
					"h", pidfd, "uid", "i", (int)uid, action, 0, 0, "");
}

int polkit_ask(struct polkit_request **ret, sd_event *event, const char *action, int pidfd, uid_t uid,
	       polkit_handler handler, void *userdata)
{
	struct polkit_request *request = malloc(sizeof(*request));
	int r;

	if (!request)
		return -ENOMEM;
	*request = (struct polkit_request){ .handler = handler, .userdata = userdata };
	r = call(request, event, action, pidfd, uid);
	*ret = r < 0 ? polkit_request_free(request) : request;
	return r;
}
