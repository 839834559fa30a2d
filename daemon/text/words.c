// SPDX-License-Identifier: GPL-2.0-only
#include "text/words.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#define COMPARED_MAX 40

/* Not tolower: in a Turkish locale the I of INHERITANCE is no i. */
static int fold(char letter)
{
	if (letter == '-')
		return '_';
	return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

char *trim(char *text)
{
	size_t length;

	text += strspn(text, BLANKS);
	length = strlen(text);
	while (length && strchr(BLANKS, text[length - 1]))
		length--;
	text[length] = '\0';
	return text;
}

char *next_word(char **cursor)
{
	char *word = *cursor + strspn(*cursor, BLANKS);
	char *end = *word == '"' ? strchr(word + 1, '"') : NULL;

	if (!*word)
		return NULL;
	if (end)
		word++;
	else
		end = word + strcspn(word, BLANKS);
	*cursor = *end ? end + 1 : end;
	*end = '\0';
	return word;
}

bool word_among(const char *word, size_t length, const char *list)
{
	while (*(list += strspn(list, BLANKS))) {
		size_t listed = strcspn(list, BLANKS), same = 0;

		while (listed == length && same < length && fold(word[same]) == fold(list[same]))
			same++;
		if (same == listed)
			return true;
		list += listed;
	}
	return false;
}

int word_index(const char *word, const char *const *names)
{
	for (int i = 0; names[i]; i++)
		if (word_among(word, strlen(word), names[i]))
			return i;
	return -ENOENT;
}

/* Levenshtein's, a row at a time. */
static size_t edit_distance(const char *word, const char *name)
{
	size_t length = strnlen(word, COMPARED_MAX), row[COMPARED_MAX + 1];

	for (size_t i = 0; i <= COMPARED_MAX; i++)
		row[i] = i;
	for (; *name; name++) {
		size_t diagonal = row[0]++;

		for (size_t i = 1; i <= length; i++) {
			size_t replace = diagonal + (fold(word[i - 1]) != fold(*name));
			size_t skip = MIN(row[i], row[i - 1]) + 1;

			diagonal = row[i];
			row[i] = MIN(replace, skip);
		}
	}
	return row[length];
}

int word_choose(const char *word, const char *const *names, const char *kind, struct problem *problem)
{
	char all[256] = "";
	const char *nearest = "";
	size_t least = INT_MAX;
	int index = word_index(word, names);

	if (index >= 0)
		return index;
	for (int i = 0; names[i]; i++) {
		size_t distance = edit_distance(word, names[i]), used = strlen(all);
		const char *joint = names[i + 1] ? ", " : " or ";

		if (distance < least) {
			least = distance;
			nearest = names[i];
		}
		snprintf(all + used, sizeof(all) - used, "%s%s", i ? joint : "", names[i]);
	}
	if (least <= strlen(nearest) / 2)
		return problem_set(problem, -EINVAL, "unknown %s \"%.64s\": did you mean %s?", kind, word,
				   nearest);
	return problem_set(problem, -EINVAL, "unknown %s \"%.64s\": use %s", kind, word, all);
}
