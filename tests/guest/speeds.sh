# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine single
# lab: --machine intel-hybrid -a intel_pstate=passive
# kernels: stock
# shellcheck shell=bash
# Unreserved work runs at speeds that cost no more energy, and no more time, than schedutil's under EEVDF.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh

# frames WORK_US. A dropped frame would save energy, so those are counted too.
frames() {
	pause 0.3
	spend load of=frames work_us="$1" seconds=3
	at_most "millijoules for a 60 Hz loop with frames of $1 us" "$spent_mj" 1.05
	as_fair "frames of $1 us that are shown" "$(on_time "$said")" 100
}

bursts() {
	run_in / load of=frames period_us=300000 work_us=30000 seconds=3.6
	at_most "microseconds for 30 ms of work every 300 ms" "$(field mean_us <<<"$said")" 1.05
}

require each_policy scaling_governor schedutil
under_both 'frames '{1667,3333,5000,6000,8000,10000,11667} bursts
finish
