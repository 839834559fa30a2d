# SPDX-License-Identifier: GPL-2.0-only
# lab: -c 2 -m 'khz=800000,1000000 busy_mw=1000,2000 idle_mw=0 little_cpus=1 little_khz=450000,500000 little_mw=200,300'
# kernels: stock
# shellcheck shell=bash
# Big and little cores.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

home_is() { eventually 20 status_is ".tasks[] | select(.name == \"$1\") | .cpu == $2 and .jobs > 10"; }

start_graced
actor name=light period_us=200000 level=only:0.0001:1 >/dev/null &
light=$!
check "a light task is learned and goes to the little core" home_is light 0
check "and runs there" test "$(awk '{ print $39 }' /proc/$light/stat)" = 0
end_job $light
stop_graced

start_graced '[scheduler]' 'learning = no'
actor name=light period_us=200000 level=only:0.3:1:66e6 >/tmp/light &
light=$!
actor name=heavy period_us=200000 level=only:0.45:1:100e6 >/tmp/heavy &
check "330 MHz of demand fits the little core" home_is light 0
check "500 MHz does not, and goes to the big one" home_is heavy 1
heavy=$!
start_hogs 4
pause 20
end_job $light $heavy
for task in light heavy; do within_target "the $task task keeps its deadlines there, beside hogs" "$(tail -n 1 /tmp/$task)"; done
finish
