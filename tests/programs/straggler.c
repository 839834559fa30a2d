// SPDX-License-Identifier: GPL-2.0-only
/* straggler COMMAND: runs a shell command under straggler.bpf.c, and prints what that counted. */
#include "straggler.skel.h"
#include "work.h"

int main(int argc, char **argv)
{
	struct straggler_bpf *bpf = straggler_bpf__open_and_load();
	int status;

	must(argc == 2 ? 0 : -EINVAL, "name one command");
	must(bpf ? straggler_bpf__attach(bpf) : -1, "the probes");
	status = system(argv[1]);
	printf("wakes %u stranded %u\n", bpf->bss->wakes, bpf->bss->stranded);
	fflush(stdout); /* stranded irq_work can keep the probes from ever detaching */
	straggler_bpf__destroy(bpf);
	return status != 0;
}
