# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine quad
# shellcheck shell=bash
# The lab's own clock: a CPU's speed depends neither on the other CPUs nor on the host.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

work_ns() { taskset -c "$1" cost of=rest ms=500; }

each_policy scaling_governor performance
alone_ns=$(work_ns 0)
near "500 M instructions take 500 ms" "$alone_ns" 500e6 0.01
for cpu in 0 1 2 3; do work_ns $cpu >/tmp/$cpu & workers+=($!); done
wait "${workers[@]}"
for cpu in 0 1 2 3; do near "and as long on CPU $cpu while all four work" "$(</tmp/$cpu)" "$alone_ns" 0.01; done

# These leave the emulator early and often: they halt, spin on locks, set timers and send interrupts.
taskset -c 1,2 cost of=switch n=1e6 &
noisy=($!)
taskset -c 3 cost of=fork n=1e6 &
noisy+=($!)
near "and beside CPUs that switch and fork" "$(work_ns 0)" "$alone_ns" 0.01
end_job "${noisy[@]}"

taskset -c 1-3 cost of=compute ms=2000 >/dev/null &
holds "beside busy CPUs, a timer wakes its sleeper within 50 us" "$(taskset -c 0 cost of=wake n=200) < 50e3"
require kill -0 $!
require wait $!

# The host takes far longer than this to open and read a thousand files, and a guest's idle time is skipped.
find /usr/include/linux /usr/include/c++ -type f | head -n 1000 >/tmp/files
taskset -pc 0 $$ >/dev/null
before_ns=$(busy_ns) start_us=${EPOCHREALTIME/./}
bytes=$(xargs cat </tmp/files | wc -c)
elapsed_us=$((${EPOCHREALTIME/./} - start_us))
holds "no time passes idle while the host serves files" "$bytes > 1e6 && $elapsed_us * 1000 < 1.02 * ($(busy_ns) - $before_ns)"

each_policy scaling_max_freq 600000
pause 0.1
near "at the lowest speed the work takes as much longer" "$(work_ns 0)" "$alone_ns * 2988 / 600" 0.01
finish
