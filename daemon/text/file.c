// SPDX-License-Identifier: GPL-2.0-only
#include "text/file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "text/words.h"

#define FILE_MAX_MIB 64

static int read_all(const char *path, char **ret, size_t *ret_size)
{
	FILE *in = fopen(path, "re"), *out;
	char block[4096];
	size_t got, total = 0;
	int r = 0;

	if (!in)
		return -errno;
	out = open_memstream(ret, ret_size);
	while (out && !r && !feof(in)) {
		got = fread(block, 1, sizeof(block), in);
		total += got;
		if (ferror(in))
			r = -errno;
		else if (total > FILE_MAX_MIB << 20)
			r = -EFBIG;
		else if (fwrite(block, 1, got, out) != got)
			r = -ENOMEM;
	}
	fclose(in);
	return !out || fclose(out) ? -ENOMEM : r;
}

/* By the byte-order mark, or else by the zeros of a first character that is ASCII. */
static const char *wide_encoding(const char *bytes, size_t size)
{
	if (size >= 4 && !memcmp(bytes, "\xff\xfe\0\0", 4))
		return "UTF-32LE";
	if (size >= 4 && !memcmp(bytes, "\0\0\xfe\xff", 4))
		return "UTF-32BE";
	if (size >= 2 && (!memcmp(bytes, "\xff\xfe", 2) || (bytes[0] && !bytes[1])))
		return "UTF-16LE";
	if (size >= 2 && (!memcmp(bytes, "\xfe\xff", 2) || (!bytes[0] && bytes[1])))
		return "UTF-16BE";
	return NULL;
}

static int convert(char **text, size_t *size, const char *encoding)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	size_t left = *size, room = 2 * left;
	char *in = *text, *converted, *out;
	int r = -ENOMEM;

	if (converter == (iconv_t)-1)
		return -EILSEQ;
	out = converted = calloc(room + 1, 1);
	if (converted) {
		r = iconv(converter, &in, &left, &out, &room) == (size_t)-1 ? -EILSEQ : 0;
		free(*text);
		*text = converted;
		*size = out - converted;
	}
	iconv_close(converter);
	return r;
}

/* Leaves \n as the only line ending, and drops what editors and web pages add unseen. */
static void normalize(char *text)
{
	static const struct {
		const char *from, *to;
	} swaps[] = {
		{ "\r\r\n", "\n" },
		{ "\r\n", "\n" },
		{ "\r", "\n" },
		{ "\f", " " },
		{ "\v", " " },
		{ "\x1a", "" },
		{ "\ufeff", "" },
		{ "\u200b", "" },
		{ "\u00a0", " " },
		{ "\u202f", " " },
		{ "\u201c", "\"" },
		{ "\u201d", "\"" },
		{ 0 },
	};
	char *out = text;

	while (*text) {
		size_t i = 0;

		while (swaps[i].from &&
		       (*text != *swaps[i].from || strncmp(text, swaps[i].from, strlen(swaps[i].from)) != 0))
			i++;
		if (!swaps[i].from) {
			*out++ = *text++;
			continue;
		}
		text += strlen(swaps[i].from);
		out = mempcpy(out, swaps[i].to, strlen(swaps[i].to));
	}
	*out = '\0';
}

int text_file_open(struct text_file *ret, const char *path, struct problem *problem)
{
	const char *encoding;
	char *text = NULL;
	size_t size = 0;
	int r = read_all(path, &text, &size);

	*ret = (struct text_file){ 0 };
	encoding = r ? NULL : wide_encoding(text, size);
	if (encoding)
		r = convert(&text, &size, encoding);
	if (!r && text && strlen(text) == size) {
		normalize(text);
		ret->text = ret->rest = text;
		return 0;
	}
	free(text);
	if (!r || r == -EILSEQ)
		r = problem_set(problem, -EILSEQ, "this is not text: save it as UTF-8");
	else if (r == -EFBIG)
		problem_set(problem, r, "larger than %d MiB: is it the right file?", FILE_MAX_MIB);
	else
		problem_set(problem, r, "cannot read it: %s", strerror(-r));
	return problem_locate(problem, r, path, 0);
}

void text_file_close(struct text_file *file)
{
	free(file->text);
	*file = (struct text_file){ 0 };
}

/* A comment starts a word, outside quotes, so that a path may hold a # or a semicolon. */
static void cut_comment(char *line)
{
	for (char *at = line; *at; at++) {
		char *closing = *at == '"' ? strchr(at + 1, '"') : NULL;

		if (closing) {
			at = closing;
		} else if (strchr("#;", *at) && (at == line || strchr(BLANKS "]", at[-1]))) {
			*at = '\0';
			return;
		}
	}
}

char *text_file_next(struct text_file *file)
{
	char *line;

	while ((line = strsep(&file->rest, "\n"))) {
		file->line++;
		cut_comment(line);
		line = trim(line);
		if (*line)
			return line;
	}
	return NULL;
}

static int replace(const char *path, const char *text)
{
	char temporary[PATH_MAX];
	int fd, r = 0;

	if (snprintf(temporary, sizeof(temporary), "%s.XXXXXX", path) >= (int)sizeof(temporary))
		return -ENAMETOOLONG;
	fd = mkostemp(temporary, O_CLOEXEC);
	if (fd < 0)
		return -errno;
	if (dprintf(fd, "%s", text) < 0 || fchmod(fd, 0644) < 0 || fsync(fd) < 0 ||
	    rename(temporary, path) < 0) {
		r = -errno;
		unlink(temporary);
	}
	close(fd);
	return r;
}

int text_file_write(const char *path, const char *text, struct problem *problem)
{
	int r = replace(path, text);

	if (r >= 0)
		return 0;
	problem_set(problem, r, "cannot write it: %s", strerror(-r));
	return problem_locate(problem, r, path, 0);
}
