# SPDX-License-Identifier: GPL-2.0-only
# lab: -S --machine intel-dual -m turbo_khz=3000000,2200000
# kernels: stock
# shellcheck shell=bash
# On two cores under intel_pstate as it boots, the service saves energy with no configuration, and slows nothing else.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
policy=/sys/devices/system/cpu/cpufreq/policy0

# Under a new name each time, so that no run starts from a stored profile.
play() { replay via="$1" name="film$SECONDS" trace="$TRACES/megamind-avi.txt" load=0.45 jobs=260; }
is_capped() { (($(<$policy/scaling_max_freq) < 2000000)); }
is_free() { [ "$(<$policy/scaling_min_freq) $(<$policy/scaling_max_freq)" = '600000 3000000' ]; }
sprint_ns() { taskset -c 0 cost of=rest ms=200 | awk '{ print $1 }'; }

spend play plain
kernel_mj=$spent_mj
require systemctl start graced
check "APERF counts, though the unit may not open it" status_is '.speed_source == "aperf"'
check "speeds are set through the limits" status_is '.speed_control and .speed_backend == "limits"'
check "which are the owner's while nothing is reserved" is_free
spend play grace
default_mj=$spent_mj
within_target "as it boots" "$said"
says "the hardware keeps its mode" '^active$' cat /sys/devices/system/cpu/intel_pstate/status

alone_ns=$(sprint_ns >/dev/null && sprint_ns)
taskset -c 0 replay via=grace trace="$TRACES/movie-hello-mpeg.txt" load=0.05 jobs=1000 >/dev/null &
check "a light job's CPU is capped" eventually 3 is_capped
holds "ordinary work there is not" "$(sprint_ns) < 1.15 * $alone_ns"
check "and the cap returns after it" eventually 2 is_capped
taskset -c 0 chrt -f 1 replay trace="$TRACES/movie-hello-mpeg.txt" load=0.6 jobs=45 from=15 >/tmp/real-time
within_target "a real-time thread there is not held back either" "$(</tmp/real-time)"
end_job $!
check "the limits go when the jobs do" eventually 3 is_free

# Asking for a status takes a core too, so the hogs are left alone between two.
top_khz_beside() {
	start_hogs "$1"
	for _ in 1 2; do status . >/dev/null && pause 0.6; done
	planned_khz=$(status '.cpus[0].top_khz')
	stop_hogs
}
top_khz_beside 2
near "with both cores busy, it plans for the speed that they keep up" "$planned_khz" 2200000 0.05
top_khz_beside 1
near "and for the top speed, once that is reached again" "$planned_khz" 3000000 0.01

require put 0 /sys/devices/system/cpu/cpu1/online
require put 1 /sys/devices/system/cpu/cpu1/online
pause 1
check "counters are opened again after hotplug" status_is '.speed_source == "aperf"'

printf '[cpufreq]\ngovernor = force\n' >/etc/graced/graced.conf.d/force.conf
require systemctl reload graced
require eventually 5 status_is '.speed_backend == "schedutil"'
spend play grace
within_target "with force" "$said"
holds "the default takes at most 1.25 times the energy of force" "$default_mj <= 1.25 * $spent_mj"
holds "both save a quarter of the kernel's" "$default_mj <= 0.75 * $kernel_mj && $spent_mj <= 0.75 * $kernel_mj"
require systemctl stop graced
check "a stop leaves no limit behind" is_free
journalctl -qu graced -u 'graced-counters@*' -o cat >/tmp/graced.log
finish
