# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine intel-hybrid -k floor
# lab: --machine amd -k stock
# shellcheck shell=bash
# The owner's settings are obeyed while graced runs, and are all there afterwards. A thermal cap is never kept.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
cd /sys/devices/system/cpu || exit
mode=$(echo ./*_pstate/status)

# The kernel applies a limit in a worker.
settings() { pause 0.1 && find cpufreq ./*_pstate -type f -perm -200 | sort | xargs grep -H .; }
unchanged() { [ -n "$before" ] && diff <(echo "$before") <(settings); }

# owner_sets FILE VALUE: and so expects to find it.
owner_sets() {
	require put "$2" "$1"
	before=$(awk -F: -v OFS=: -v file="$1" -v value="$2" '$1 == file { $2 = value } 1' <<<"$before")
}

heat() {
	local device
	for device in /sys/class/thermal/cooling_device*; do require put "$1" "$device/cur_state"; done
}

configure() {
	printf '[cpufreq]\ngovernor = %s\n' "$1" >/tmp/graced.conf
	kill -HUP "$graced_pid"
	require eventually 5 grep -qx "$2" "$mode"
	require status_is .attached # which waits for the reload
}

limits() { pause 0.1 && cat "${turbo[@]}" cpufreq/policy0/scaling_max_freq cpufreq/policy2/scaling_min_freq; }
limit_khz() { pause 0.1 && cat "cpufreq/policy0/scaling_$1_freq"; }
# graced's own limits end in 013.
held() { [[ $(<cpufreq/policy0/scaling_min_freq)$(<cpufreq/policy0/scaling_max_freq) = *013* ]]; }

# Other work on the player's core lifts the cap, and our own commands are such work. So look while graced is stopped.
freeze_holding() {
	kill -STOP "$graced_pid"
	pause 0.1
	held || { kill -CONT "$graced_pid" && false; }
}

play() {
	taskset -c 0 replay via=grace trace="$TRACES/box-mp4.txt" load=0.05 jobs=100000 >/dev/null 2>&1 &
	player=$!
}

# With the guardian gone too, as under systemd.
crash_and_restore() {
	require pkill -KILL -P "$graced_pid"
	[ "$(<"$mode")" = passive ] || require eventually 5 freeze_holding
	end_job -KILL "$graced_pid"
	graced_pid=
	require fails unchanged
	require graced --restore
	require eventually 10 detached
}

each_policy energy_performance_preference balance_power
put performance cpufreq/policy6/scaling_governor
put 1100000 cpufreq/policy0/scaling_max_freq
put 1000000 cpufreq/policy2/scaling_min_freq
if [ "$(hardware chip)" = intel ]; then
	turbo=(intel_pstate/no_turbo intel_pstate/m{ax,in}_perf_pct)
	put 1 intel_pstate/no_turbo
	put 90 intel_pstate/max_perf_pct
	put 21 intel_pstate/min_perf_pct
	put 1 intel_pstate/hwp_dynamic_boost
else
	turbo=(cpufreq/boost cpufreq/policy*/boost)
	put 0 cpufreq/boost
fi
before=$(settings) limits_before=$(limits)

heat 3
require is_true "$(limit_khz max) < 1100000"
gracectl calibrate -o /tmp/power.txt --time 300ms 2>/dev/null &
require eventually 20 grep -q scaling_max_freq /run/gracectl-calibrate.journal
pause 0.05
end_job -KILL $!
heat 0
require fails unchanged
heat 3
gracectl calibrate -o /absent/power.txt 2>/dev/null
heat 0
check "calibrate, killed under a thermal cap, restores the owner's limits at its next run" unchanged

heat 3
start_graced '[cpufreq]' 'governor = force'
require same "$(<"$mode")" passive
heat 0
check "force obeys the owner's limits, and not a thermal cap that has passed" same "$(limits)" "$limits_before"
owner_sets cpufreq/policy1/scaling_max_freq 1150000
heat 3
configure auto active
heat 0
check "the change back restores every setting, and keeps the owner's new one" unchanged

play
require eventually 5 freeze_holding
pause 2.5 # 2.6 s since the stop
check "the limits that a video needs are lifted when graced hangs" unchanged
kill -CONT "$graced_pid"
check "and held again when it wakes" eventually 2 held
owner_sets cpufreq/policy0/scaling_min_freq 1050000
pause 1.2
holds "a floor that the owner sets in mid-play is obeyed" "$(limit_khz min) >= 1050000"
owner_sets cpufreq/policy0/scaling_min_freq 850000
owner_sets cpufreq/policy0/scaling_max_freq 1180000
require eventually 3 held
heat 3
pause 1.2
require gracectl detach >/dev/null
heat 0
check "stopping in mid-play under a thermal cap leaves the owner's latest settings" unchanged

require gracectl attach >/dev/null
if [ "$(hardware chip)" = intel ]; then
	configure force passive
else
	require eventually 5 held
fi
crash_and_restore
check "and so does --restore after SIGKILL" unchanged
end_job "$player"
put $((!$(<"${turbo[0]}"))) "${turbo[0]}"
heat 0 # whose cap is a share of the top speed at the time
check "a limit that was not set still is not: turbo raises it" \
	is_true "$(pause 0.1 && cat cpufreq/policy3/scaling_max_freq) > 1.2 * $(hardware base_khz)"
finish
