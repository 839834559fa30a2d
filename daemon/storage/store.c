// SPDX-License-Identifier: GPL-2.0-only
#include "storage/store.h"

#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "macro.h"
#include "platform/sysfs.h"

#define FILE_MAX_BYTES (512 * 1024)

/* No fsync: it would stall the event loop, and a file lost in a power cut costs only a second of learning. */
int store_write(const char *path, unsigned version, sd_json_variant *object)
{
	AUTO_JSON *whole = sd_json_variant_ref(object);
	struct path draft = path_of("%s.new", path);
	int r = sd_json_variant_set_field_unsigned(&whole, "version", version);
	FILE *file;

	if (r < 0)
		return r;
	file = fopen(draft.text, "we");
	if (!file)
		return -errno;
	r = sd_json_variant_dump(whole, SD_JSON_FORMAT_NEWLINE | SD_JSON_FORMAT_FLUSH, file, NULL);
	if (fclose(file) || (r >= 0 && rename(draft.text, path)))
		r = -errno;
	if (r < 0)
		unlink(draft.text);
	return r < 0 ? r : 0;
}

int store_read(const char *path, unsigned version, sd_json_variant **ret)
{
	struct stat about;
	uint64_t found;

	if (stat(path, &about))
		return -errno;
	if (about.st_size > FILE_MAX_BYTES || sd_json_parse_file(NULL, path, 0, ret, NULL, NULL) < 0)
		return -EBADMSG;
	found = sd_json_variant_is_object(*ret)
			? sd_json_variant_unsigned(sd_json_variant_by_key(*ret, "version"))
			: 0;
	if (found == version)
		return 0;
	*ret = sd_json_variant_unref(*ret);
	return found > version ? -EPROTONOSUPPORT : -EBADMSG;
}
