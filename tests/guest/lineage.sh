# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon
# shellcheck shell=bash
# A budget is never duplicated, leaked or inherited.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

tasks_are() { eventually 2 status_is ".tasks | length == $1"; }
begin() {
	: >/tmp/said # or the last one's words might be taken for this one's
	"${AS_USER[@]}" lineage mode="$1" >/tmp/said &
	lineage=$!
	require eventually 5 grep -q . /tmp/said
}

start_graced
start_hogs 3
begin fork
child=$(field child </tmp/said)
sleep 10
check "after a fork there is one reservation" tasks_are 1
holds "and the child is one of four hogs" "$(cpu_ms "$child") < 2900"
kill "$child"
end_job $lineage
stop_hogs

begin orphan
check "a child does not keep its parent's reservation alive" tasks_are 0
kill "$(field child </tmp/said)"
for mode in exec thread; do
	begin $mode
	check "$mode: the reservation ends" tasks_are 0
	check "$mode: the process does not" kill -0 $lineage
	end_job $lineage
done
check "a thread can reserve again at once" "${AS_USER[@]}" lineage mode=again

# Ids wrap round to 300, so keep to a few above that.
echo 330 >/proc/sys/kernel/pid_max
until : & (($! > 300)); do wait $!; done
begin yields
check "a stray yield ends no job" status_is '.tasks[0].jobs == 10'
reused=$lineage
end_job $lineage
start_hogs 1
until hog & [ $! = $reused ]; do end_job -KILL $!; done
sleep 5
holds "a reused thread id gets nothing" "$(cpu_ms $reused) < 2800"
end_job $reused

start_hogs 3
within_target "a client in a PID namespace" \
	"$(unshare --pid --fork "${AS_USER[@]}" replay via=grace trace="$TRACES/box-mp4.txt" jobs=200)"
finish
