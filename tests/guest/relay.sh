# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon
# shellcheck shell=bash
# Two threads that wake each other skip most accounting, yet get their speed and no more than their share.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

top_speed_ns() { awk 'END { print $3 }' /proc/simcpu; }
cost of=switch n=1 >/dev/null
hog ms=1
start_graced
sleep 1
# Two processes would be the same to the scheduler, but QEMU empties its caches at each change of address space.
cost of=switch threads=1 n=1e6 &
relay=$!
pause 0.5
before=$(top_speed_ns)
pause 1
holds "alone they run at the top speed" "$(top_speed_ns) - $before > 0.95e9"

start_hogs 1
pause 0.5
before=$(cpu_ms "${hog_pids[@]}")
pause 2
share="($(cpu_ms "${hog_pids[@]}") - $before) / 2000"
holds "a hog that comes later gets a third to a half of the CPU" "$share > 0.3 && $share < 0.55"
stop_hogs

within_target "a reservation keeps its deadlines" "$(replay via=grace trace="$TRACES/box-mp4.txt" load=0.45 jobs=90)"
end_job $relay
finish
