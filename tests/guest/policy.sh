# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon -m 'battery_mwh=20000'
# kernels: stock
# shellcheck shell=bash
# The lifetime policy at its edges: out of reach, on mains, beside hogs and across a restart.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

level_is() { status_is ".tasks[0].level == \"$1\""; }

start_graced '[scheduler]' 'admin_group = users'
actor period_us=100000 level=low:0.2:1 level=high:0.7:2 >/dev/null &
actor=$!
says "a user may not set the policy" 'only root' "${AS_USER[@]}" gracectl policy lifetime 1h
says "or detach" 'only root' "${AS_USER[@]}" gracectl detach
check "a member of admin_group may" setpriv --reuid 1000 --regid 1000 --groups users gracectl policy lifetime 80min
says "a lifetime past the limit is refused" '2min to 24h' gracectl policy lifetime 25h
sleep 150
check "one out of reach is reported with the one that can be reached" \
	status_is '.lifetime | (.reachable | not) and .longest_s > 2700 and .longest_s < 3200'
check "and gets the lowest level" level_is low

stop_graced
start_graced
check "the policy outlasts a restart" status_is '.lifetime.asked_s | . > 4500 and . < 4700'
echo 1 >/sys/module/simcpu/parameters/mains
check "on mains the best level is back" eventually 40 level_is high
echo 0 >/sys/module/simcpu/parameters/mains
end_job $actor

start_hogs 2
sleep 1
check "hogs run at the top speed" status_is '.cpus[0].speed_khz == 1000000'
gracectl policy lifetime 40min >/dev/null
sleep 200
check "until the battery cannot pay for it" status_is '.cpus[0].speed_khz < 800000 and .lifetime.expected_s > 2100'
gracectl policy max-utility >/dev/null
sleep 1
check "max-utility lifts the cap" status_is '.cpus[0].speed_khz == 1000000'
finish
