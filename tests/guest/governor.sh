# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon
# kernels: stock
# shellcheck shell=bash
# Whatever we change in cpufreq is restored, and what others change is followed, not fought.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

policy=/sys/devices/system/cpu/cpufreq/policy0
governor_is() { [ "$(cat $policy/scaling_governor)" = "$1" ]; }

echo performance >$policy/scaling_governor
start_graced '[cpufreq]' 'governor = keep'
check "keep touches nothing" governor_is performance
check "and status says why speed control is off" status_is '.speed_control_reason | test("performance")'
printf '[cpufreq]\ngovernor = auto\n' >/tmp/graced.conf
kill -HUP "$graced_pid"
check "after a reload, auto selects schedutil" eventually 2 governor_is schedutil
gracectl detach >/dev/null
check "detaching restores the governor" governor_is performance
gracectl attach >/dev/null
require eventually 2 governor_is schedutil
end_job -KILL "$graced_pid"
check "so does SIGKILL" eventually 2 governor_is performance
eventually 10 detached

cp /grace/conf/power/athlon.txt /tmp/table
start_graced '[cpufreq]' 'power_table = /tmp/table'
rm /tmp/table # which must not hide what follows
actor name=a level=low:0.3:1 level=high:0.7:2 >/tmp/actor &
sleep 3
echo 500000 >$policy/scaling_max_freq
sleep 3
check "a lower scaling_max_freq is noticed, and the level drops" test "$(tail -n 1 /tmp/actor)" = 'level low'
echo 1000000 >$policy/scaling_max_freq
sleep 3
check "and comes back with the speed" test "$(tail -n 1 /tmp/actor)" = 'level high'
echo powersave >$policy/scaling_governor 2>/dev/null || { modprobe cpufreq_powersave && echo powersave >$policy/scaling_governor; }
sleep 5
check "another daemon's governor stays" governor_is powersave
check "and status says so" status_is '.speed_control == false'
end_job $!
stop_graced
check "a governor that is no longer ours is not restored" governor_is powersave
finish
