// SPDX-License-Identifier: GPL-2.0-only
#include "connection.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "grace/absence.h"
#include "gracectl.h"
#include "reply.h"

int connect_daemon(sd_varlink **ret)
{
	const char *path = getenv("GRACE_SOCKET");
	char absolute[4096];
	int r;

	if (!path || !*path)
		path = GRACE_DEFAULT_SOCKET;
	/* sd-varlink takes no relative path. */
	r = realpath(path, absolute) ? sd_varlink_connect_address(ret, absolute) : -errno;
	if (r == -ENOENT && socket_is_hidden())
		return complain(r, ABSENCE_HIDDEN);
	if (r == -ENOENT || r == -ECONNREFUSED)
		return complain(
			r, "graced is not running (nothing listens on %s): run systemctl start graced", path);
	if (r < 0)
		return complain(r, "cannot reach graced on %s: %s", path, strerror(-r));
	return sd_varlink_set_relative_timeout(*ret, ANSWER_TIMEOUT_US);
}

int report_error(const char *error_id, sd_json_variant *parameters)
{
	const char *reason = text_of(parameters, "reason");

	if (*reason)
		return complain(-EREMOTEIO, "%s", reason);
	if (!strcmp(error_id, SD_VARLINK_ERROR_DISCONNECTED))
		return complain(-EREMOTEIO, "graced closed the connection: see journalctl -u graced");
	if (!strcmp(error_id, SD_VARLINK_ERROR_TIMEOUT))
		return complain(-EREMOTEIO, "graced does not answer: see systemctl status graced");
	return complain(-EREMOTEIO, "graced answered %s: if it was upgraded, run systemctl restart graced",
			error_id);
}

int call_daemon(sd_varlink *link, const char *method, sd_json_variant *parameters,
		sd_json_variant **ret_reply)
{
	sd_json_variant *reply = NULL;
	const char *error_id = NULL;
	char name[128];
	int r;

	snprintf(name, sizeof(name), GRACE_INTERFACE ".%s", method);
	r = sd_varlink_call(link, name, parameters, &reply, &error_id);
	if (r == -ECONNRESET || r == -ENOTCONN || r == -EPIPE)
		error_id = SD_VARLINK_ERROR_DISCONNECTED;
	else if (r == -ETIME)
		error_id = SD_VARLINK_ERROR_TIMEOUT;
	else if (r < 0)
		return complain(r, "cannot talk to graced: %s", strerror(-r));
	if (error_id)
		return report_error(error_id, reply);
	if (ret_reply)
		*ret_reply = sd_json_variant_ref(reply);
	return 0;
}

int call_daemon_once(const char *method, sd_json_variant *parameters, sd_json_variant **ret_reply)
{
	AUTO_LINK *link = NULL;
	int r = connect_daemon(&link);

	return r < 0 ? r : call_daemon(link, method, parameters, ret_reply);
}

int print_json(sd_json_variant *reply)
{
	int r = sd_json_variant_dump(reply, SD_JSON_FORMAT_PRETTY_AUTO | SD_JSON_FORMAT_NEWLINE, stdout,
				     NULL);

	return r < 0 ? complain(EXIT_FAILURE, "cannot print JSON: %s", strerror(-r)) : EXIT_SUCCESS;
}
