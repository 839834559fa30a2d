# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon -t 1500
# shellcheck shell=bash
# Clients outlive every way of swapping the scheduler, and nothing leaks. Argument: [RESTARTS]
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

both_run() { status_is '.attached and (.tasks | length == 2 and all(.state == "reserved" and .jobs > 5))'; }
# Neither prints a count of none.
descriptors() { find "/proc/${1:-$graced_pid}/fd" -type l | awk 'END { if (NR) print NR }'; }
maps() { bpftool -j map show | jq 'arrays | select(. != []) | length'; }
rss_kb() { field VmRSS: <"/proc/$graced_pid/status"; }

start_graced
"${AS_USER[@]}" actor level=only:0.05:1 >/tmp/actor &
clients=($!)
"${AS_USER[@]}" gracectl run -- replay trace="$TRACES/box-mp4.txt" load=0.05 jobs=1000000 &
clients+=($!)
require eventually 10 both_run
sleep 2
first_descriptors=$(descriptors) first_maps=$(maps) first_kb=$(rss_kb)

gracectl detach >/dev/null
check "detach hands the CPU back" detached
check "clients stay registered" status_is '.attached == false and (.tasks | length == 2)'
rival &
eventually 20 attached
says "attach names the scheduler in its way" rival gracectl attach
end_job $!
eventually 20 detached

lost=0
for _ in $(seq 50); do
	{ gracectl attach && actor level=only:0.01:1 seconds=0.1 && gracectl detach; } >/dev/null || ((++lost))
done
gracectl attach >/dev/null
eventually 10 both_run || ((++lost))
holds "50 rounds of detach and attach lose no client" "$lost == 0"
holds "and leak no descriptor, beyond one batch of unused pages" "$(descriptors) <= $first_descriptors + 1"
holds "or memory" "$(rss_kb) - $first_kb < 512"

restarts=${1:-6}
for round in $(seq "$restarts"); do
	if ((round % 2)); then end_job -KILL "$graced_pid"; else end_job "$graced_pid"; fi
	eventually 10 detached
	start_graced
	sleep 1.5
	eventually 10 both_run || ((++lost))
done
holds "$restarts restarts, half of them after SIGKILL, lose no client" "$lost == 0"
sleep 5
holds "and leak no map" "$(maps) <= $first_maps"
holds "or descriptor in a client" "$(descriptors "${clients[0]}") <= 6"
end_job "${clients[@]}"
finish
