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
check "one out of reach is reported" status_is '.lifetime.reachable == false'
# The lowest level runs at the slowest speed, where this table draws its idle 22.25 W.
lasts_s=$(awk '{ print $1 / 1e6 * 3600 / 22.25 }' /sys/class/power_supply/BAT0/energy_now)
for figure in longest_s expected_s; do
	holds "with $figure within 3% of what the battery holds" "($(status .lifetime.$figure) / $lasts_s - 1) ^ 2 < 0.03 ^ 2"
done
check "and gets the lowest level" level_is low

require date -s '+30 min'
stop_graced
start_graced
check "the policy outlasts a restart, and a step of the wall clock" status_is '.lifetime.asked_s | . > 4500 and . < 4700'
echo 1 >/sys/module/simcpu/parameters/mains
check "on mains the best level is back" eventually 40 level_is high
echo 0 >/sys/module/simcpu/parameters/mains
end_job $actor

start_hogs 2
sleep 1
check "hogs run at the top speed" status_is '.cpus[0].speed_khz == 1000000'
gracectl policy lifetime 40min >/dev/null
sleep 200
holds "until the battery cannot pay for it" "$(status '.cpus[0].speed_khz') < 800000 && $(status .lifetime.expected_s) > 2100"
gracectl policy max-utility >/dev/null
sleep 1
check "max-utility lifts the cap" status_is '.cpus[0].speed_khz == 1000000'
stop_hogs

# ends_in MINUTES
ends_in() { status_is "(.lifetime.asked_s / 60 | round) == $1" && gracectl policy | grep -q 'until 14:00'; }
require ln -sf /usr/share/zoneinfo/UTC /etc/localtime
require date -s '2026-06-01 12:00'
require gracectl policy until 14:00
require date -s 10:30
check "until follows a corrected clock" ends_in 210
require ln -sf /usr/share/zoneinfo/Europe/Berlin /etc/localtime
check "and a new time zone" ends_in 90
stop_graced
require date -s '2026-12-24 13:00'
start_graced
check "and a date that was corrected while graced was down" ends_in 60
require date -s 14:01
check "and ends once the clock is past it" eventually 35 status_is '.policy == "max-utility"'
finish
