// SPDX-License-Identifier: GPL-2.0-only
/* The parsers of one value: quantities, lists of CPUs and UTF-8. */
#include <math.h>
#include <systemd/sd-json.h>

#include "fuzz.h"
#include "platform/cpus.h"
#include "text/units.h"

#define TEXT_MAX 255

static void check_quantities(const char *text)
{
	uint64_t integer;
	double number;
	bool flag;

	if (!parse_number(text, &number))
		assert(isfinite(number) && number >= 0);
	if (!parse_fraction(text, &number))
		assert(number > 0 && number <= 1);
	if (!parse_cycles(text, &integer) || !parse_duration(text, &integer))
		assert(integer <= INT64_MAX);
	if (!parse_time_of_day(text, 1774731600, &integer))
		assert(integer > 0 && integer <= 25 * 3600);
	parse_boolean(text, &flag);
	parse_rate(text, &integer);
}

/* sd-json takes only good UTF-8, which makes it a second opinion. */
static void check_escaping(const char *text)
{
	char escaped[ESCAPED_SIZE(TEXT_MAX)];
	sd_json_variant *string = NULL;
	int r = sd_json_variant_new_string(&string, escape_text(escaped, sizeof(escaped), text));

	assert(r >= 0 && !strpbrk(escaped, "\033\n\r"));
	sd_json_variant_unref(string);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char text[TEXT_MAX + 1] = "", list[4097];
	cpu_set_t cpus, again;

	memcpy(text, data, size < TEXT_MAX ? size : TEXT_MAX);
	check_quantities(text);
	check_escaping(text);
	if (!cpus_parse(text, &cpus)) {
		cpus_parse(cpus_format(list, sizeof(list), &cpus), &again);
		assert(CPU_EQUAL(&cpus, &again));
	}
	return 0;
}
