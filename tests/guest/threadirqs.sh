# SPDX-License-Identifier: GPL-2.0-only
# lab: -p m1-p -a threadirqs
# shellcheck shell=bash
# Budgets and deadlines hold when the scheduler's timers ring in a kernel thread.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

honest() { "${AS_USER[@]}" replay via=grace trace="$TRACES/box-mp4.txt" period_us=2000 jobs=1000 "$@"; }

require grep -qw threadirqs /proc/cmdline
start_graced '[scheduler]' 'stored_profiles = no'
start_hogs 4
"${AS_OTHER[@]}" rogue mode=deadlines &
within_target "beside hogs and a reservation that never rests" "$(honest load=0.35)" 0.02
end_job $!

# They use up best effort's credit for brief threads, on which the timers' thread must not depend.
wakers=()
for period_us in 1070 1240 1410 1580 1750 1920; do
	"${AS_OTHER[@]}" replay trace="$TRACES/box-mp4.txt" load=0.1 period_us=$period_us jobs=1e6 &
	wakers+=($!)
done
before_ms=$(cpu_ms "${hog_pids[0]}")
within_target "beside hogs and threads that wake often" "$(honest load=0.6)" 0.02
holds "and a hog still gets on" "$(cpu_ms "${hog_pids[0]}") - $before_ms > 50"
end_job "${wakers[@]}"
finish
