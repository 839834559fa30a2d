// SPDX-License-Identifier: GPL-2.0-only
/* Holds the CPUs with rival.bpf.c until it is killed. */
#include <unistd.h>

#include "rival.skel.h"
#include "work.h"

int main(void)
{
	struct rival_bpf *bpf = rival_bpf__open_and_load();

	must(bpf && bpf_map__attach_struct_ops(bpf->maps.rival) ? 0 : -1, "the rival scheduler");
	pause();
	rival_bpf__destroy(bpf);
	return 0;
}
