# SPDX-License-Identifier: GPL-2.0-only
# prepare: tests/lab/released
# lab: --machine quad -m battery_mwh=50000
# kernels: stock
# shellcheck shell=bash
# The first release's libgrace, configuration and stored files, with today's daemon.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

require cp -r /build/released /tmp/old
OLD=("${AS_USER[@]}" env LD_LIBRARY_PATH=/tmp/old /tmp/old/old-client)
policies=/sys/devices/system/cpu/cpufreq
cycles_in_us() { echo "$1 * $(top_khz) / 1000"; }

# The files as that release wrote them.
mkdir -p /var/lib/graced/1000 /run/graced /tmp/graced.conf.d
require cp /tmp/old/tests/data/profile-v1.json /var/lib/graced/1000/old.json
echo '{"span_s":7200,"boottime_end_s":7200,"version":1}' >/run/graced/policy.json
printf '%s\n' 'grace-journal 1' 'if-ours cpufreq/policy1/scaling_governor performance schedutil' >/run/graced/cpufreq
printf '%s\n' '# A table far from this machine' 'version 1' '' '[cpus 0-3]' '# kHz busy_mW idle_mW' \
	'600000 2000.0 0.0' "$(top_khz) 20000.0 0.0" >/tmp/power.txt
printf '%s\n' '[cpufreq]' 'power_table = /tmp/power.txt' >/tmp/graced.conf.d/power.conf

KEEP_PROFILES=yes start_graced "$(</tmp/old/conf/graced.conf)"
check "the lifetime policy is resumed" status_is '.policy == "lifetime" and (.lifetime.asked_s | . > 7000 and . < 7200)'
require gracectl policy max-utility
check "the power table is read" status_is '.power_source == "configured"'
before_j=$(status .cpu_energy_j)
hog ms=1000
near "and a second of work costs its 20 J" "$(status .cpu_energy_j) - $before_j" 20 0.1

"${OLD[@]}" wait_s=2 >/tmp/score &
require eventually 2 gracectl show old
says "the client has loaded the old library" /tmp/old/libgrace.so.0 cat /proc/$!/maps
says "both levels start from the stored profile" '^stored 3120000 stored 8320000$' \
	sh -c "gracectl show --json old | jq -r '[.levels[] | .source, .cycles] | join(\" \")'"
wait $!
within_target "one thread keeps its deadlines" "$(</tmp/score)"
holds "and is told of its best level" "$(field level </tmp/score) == 1"
near "grace_end_job() returns a job's cycles" "$(field cycles </tmp/score)" "$(cycles_in_us 2000)" 0.03
stop_graced
check "the recorded governor is put back" same "$(<$policies/policy1/scaling_governor)" performance
check "on that CPU alone" same "$(<$policies/policy0/scaling_governor)" schedutil

# The same file with every setting and its rule in force.
rm -r /tmp/graced.conf.d
start_graced "$(sed -E 's/^#([a-z[])/\1/' /tmp/old/conf/graced.conf)"
cp /usr/bin/sleep /tmp/mpv
/tmp/mpv 10 &
check "its rule adopts a program" eventually 2 status_is '.tasks[0].name == "mpv"'
end_job $!
omits "no key draws a complaint" 'graced\.conf' attached cat /tmp/graced.log

start_hogs 24
"${OLD[@]}" threads=3 work_us=8000 jobs=200 >/tmp/score &
check "threads can be added" eventually 4 status_is '.tasks[] | select(.name == "old") | .threads == 3'
wait $!
within_target "and keep their deadlines beside hogs" "$(</tmp/score)"
near "a job's cycles are those of all three" "$(field cycles </tmp/score)" "$(cycles_in_us 24000)" 0.03
finish
