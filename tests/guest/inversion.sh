# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine single
# lab: --machine quad -k stock
# shellcheck shell=bash
# A reserved thread keeps its deadlines though it shares a lock with an unreserved one, beside hogs.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh

# locked TITLE ARGUMENT...
locked() {
	run_in / load of=locked period_us=16667 work_us=3000 "${@:2}"
	within_target "$1" "$said"
	holds "and did find the lock held" "$(field contended <<<"$said") > 0"
}

each_lock() {
	local lock
	spawn / load of=threads n=$((16 * CPUS))
	if under_graced; then
		for lock in mutex pi futex file; do
			locked "beside 16 hogs a CPU, a reservation keeps its deadlines with lock=$lock" lock=$lock seconds=$((CPUS > 1 ? 4 : 10))
		done
	else
		locked "under EEVDF, SCHED_FIFO keeps those deadlines with a PI mutex" lock=pi fifo=1 seconds=2
	fi
}

measure_in_real_time
under_both each_lock
finish
