# SPDX-License-Identifier: GPL-2.0-only
# lab: -c 2 -s off -p athlon -m 'little_cpus=1 little_khz=200000,300000,400000 little_mw=22300,22500,22900'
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
actor name=light period_us=200000 level=only:0.0001:1:66e6 >/dev/null &
light=$!
actor name=heavy period_us=200000 level=only:0.0001:1:100e6 >/dev/null &
check "330 MHz of demand fits the little core" home_is light 0
check "500 MHz does not, and goes to the big one" home_is heavy 1
end_job $light $!
finish
