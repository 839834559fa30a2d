# SPDX-License-Identifier: GPL-2.0-only
# lab: -c 2 -p athlon -m shared=1
# lab: -c 3 -p athlon -a maxcpus=1
# shellcheck shell=bash
# Several CPUs: homes, affinity, hotplug and balance.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

cpus=/sys/devices/system/cpu
last=$(($(nproc --all) - 1))
home_is() { eventually 10 status_is ".tasks[] | select(.name == \"$1\") | .cpu == $2"; }
cpu_of() { awk '{ print $39 }' "/proc/$1/stat"; }
apart() { [[ "$(cpu_of "$1") $(cpu_of "$2")" =~ ^(0\ $last|$last\ 0)$ ]]; }
runs_on() { [ "$(cpu_of "$1")" = "$2" ]; }

# With maxcpus=1 graced starts on one CPU, and the next to come leaves a gap in the numbers.
start_graced '[scheduler]' 'learning = no'
echo 1 >"$cpus/cpu$last/online"
check "both CPUs are in use" eventually 10 status_is "[.cpus[].cpu] == [0, $last]"

# Together they need more than one CPU.
start_hogs 4
for trace in box-mp4 megamind-avi; do
	replay via=grace trace="$TRACES/$trace.txt" load=0.55 jobs=300 >/tmp/$trace &
	replays+=($!)
	pause 2
done
wait "${replays[@]}"
for trace in box-mp4 megamind-avi; do within_target "$trace, beside another task and four hogs" "$(</tmp/$trace)"; done
stop_hogs

taskset -c $last actor name=a period_us=200000 level=only:0.001:1:140e6 >/dev/null &
a=$!
check "a reservation is at home within its affinity" home_is a $last
says "a second 70% task on that CPU is refused" 'refused: .*needs 700.*200\.0 MHz free' \
	taskset -c $last actor period_us=200000 level=only:0.001:1:140e6
taskset -pc 0 $a >/dev/null
check "it follows a change of affinity" home_is a 0
taskset -pc 0,$last $a >/dev/null
actor name=b period_us=200000 level=only:0.001:1:140e6 >/dev/null &
b=$!
check "an unpinned one takes the other CPU" home_is b $last
end_job $a

# The two do not fit on one CPU.
actor name=newer period_us=200000 level=only:0.001:1:170e6 >/dev/null &
require home_is newer 0
echo 0 >"$cpus/cpu$last/online"
check "it moves when its CPU goes" home_is b 0
check "and keeps its budget, at the cost of a newer one" status_is '[.tasks[].budget_cycles / 1e6 | round] == [140, 40]'
end_job $!
start_hogs 3
for _ in $(seq 100); do
	require put 1 "$cpus/cpu$last/online"
	require put 0 "$cpus/cpu$last/online"
done
echo 1 >"$cpus/cpu$last/online"
stop_hogs
jobs=$(status '.tasks[0].jobs')
check "it outlives 100 hotplug cycles" eventually 10 status_is ".tasks[0].jobs > $jobs + 3 and (.cpus | length == 2)"

actor name=stranded period_us=40000 level=only:0.2:1:10e6 seconds=6 >/tmp/stranded &
stranded=$!
require eventually 10 status_is '.tasks[1].jobs > 0'
taskset -pc $last $stranded >/dev/null
require home_is stranded $last
kill -STOP "$graced_pid"
taskset -pc 0,$last $stranded >/dev/null
require put 0 "$cpus/cpu$last/online"
start_hogs 10
wait $stranded
within_target "a budget outlasts its CPU before graced has moved it" "$(tail -n 1 /tmp/stranded)"
stop_hogs
kill -CONT "$graced_pid"
require put 1 "$cpus/cpu$last/online"

taskset -c 0 hog &
one=$!
taskset -c 0 hog &
two=$!
sleep 0.5
taskset -pc 0,$last $one >/dev/null
taskset -pc 0,$last $two >/dev/null
check "two hogs spread over two CPUs" eventually 10 apart $one $two
read -r one_ms two_ms < <(cpu_ms $one $two)
pause 2
read -ra now_ms < <(cpu_ms $one $two)
holds "and each gets 95% of one" "${now_ms[0]} - $one_ms > 1900 && ${now_ms[1]} - $two_ms > 1900"
home=$(status '.tasks[0].cpu')
check "the reservation has missed no deadline so far" status_is '.tasks[0] | .jobs > 20 and .missed == 0'
taskset -c "$home" chrt --fifo 1 hog &
sleep 1
check "a real-time hog drives one away" eventually 5 runs_on $one $((last - home))
check "and the other" eventually 5 runs_on $two $((last - home))
jobs=$(status '.tasks[0].jobs')
check "and the reservation still runs" eventually 3 status_is ".tasks[0].jobs > $jobs + 3"
end_job $! $one $two $b

taskset -c $last hog &
sleep 1
check "a busy CPU runs at the top speed" status_is ".cpus[1].speed_khz == 1000000"
end_job $!
slowest_ns() { awk -v cpu=$last '$1 == cpu && $2 == 300000 { print $3 + $4 }' /proc/simcpu; }
before=$(slowest_ns)
sleep 2
holds "once idle, it holds no speed up" "$(slowest_ns) - $before > 1.9e9"
finish
