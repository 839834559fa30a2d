// SPDX-License-Identifier: GPL-2.0-only
/* Uses all the CPU that it is given, for ever or for ms=N of work. */
#include "work.h"

int main(int argc __attribute__((unused)), char **argv)
{
	double ms = number(argv, "ms", 0);

	do
		work(ms ? ms * 1e6 : 1e9);
	while (!ms);
	return 0;
}
