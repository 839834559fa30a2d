# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine big-little
# shellcheck shell=bash
# The big.LITTLE board looks to the kernel as an Arm board does, and graced uses both of its clusters.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
cd /sys/devices/system/cpu || exit

work_ns() { taskset -c "$1" cost of=rest ms=200; }

says "each cluster is one policy" '^0 1 2 3,4 5$' eval 'cat cpufreq/policy*/related_cpus | paste -sd,'
says "with its capacity" '^381 1024$' eval 'cat cpu[04]/cpu_capacity | xargs'
says "and its Energy Model" '^0-3 4-5$' eval 'cat /sys/kernel/debug/energy_model/*/cpus | xargs'
taskset -c 0 hog &
pause 0.1
taskset -pc 0-5 $! >/dev/null
pause 0.5
holds "the kernel's scheduler moves a hog up to a big core" "$(awk '{ print $39 }' /proc/$!/stat) >= 4"
end_job $!

each_policy scaling_governor performance
near "a big core runs an instruction a nanosecond" "$(work_ns 4)" 200e6 0.01
near "a little one runs at its capacity" "$(work_ns 0)" "200e6 * 1024 / 381" 0.01
echo 816000 >cpufreq/policy4/scaling_max_freq
pause 0.05
for cpu in 4 5; do near "CPU $cpu follows its cluster's speed" "$(work_ns $cpu)" "200e6 * 1800 / 816" 0.01; done
echo 1800000 >cpufreq/policy4/scaling_max_freq
each_policy scaling_governor schedutil

start_graced
actor name=light level=only:0.05:1 seconds=10 >/tmp/light &
actors=($!)
actor name=heavy level=only:0.6:1 seconds=10 >/tmp/heavy &
actors+=($!)
pause 6
check "a light task is at home on a little core, and a heavy one on a big core" \
	status_is '.tasks | INDEX(.name) | (.light.cpu | IN(range(4))) and .heavy.cpu >= 4'
wait "${actors[@]}"
for task in light heavy; do within_target "the $task task keeps its deadlines" "$(tail -n 1 /tmp/$task)"; done

# spread LOAD 'CPU...': four threads, and the CPUs that must be among those with a budget for them.
spread() {
	replay via=grace name="spread$1" threads=4 trace="$TRACES/movie-hello-mpeg.txt" load="$1" jobs=120 >/tmp/spread &
	pause 3
	check "four threads of $1 CPUs have budgets on CPUs $2" \
		status_is "[${2// /,}] - [.tasks[].servers[] | select(.budget_cycles > 0) | .cpu] == []"
	wait $!
	within_target "and keep their deadlines" "$(</tmp/spread)"
}
spread 0.6 '0 1 2 3'
spread 1.8 '4 5'
finish
