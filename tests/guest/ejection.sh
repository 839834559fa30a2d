# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon
# shellcheck shell=bash
# When the kernel ejects us we say why, come back, and in the end give up.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

# A real-time hog starves everything else, once the kernel's own safety nets are off.
starve() { chrt --fifo 1 hog ms=12000; }
echo -1 >/proc/sys/kernel/sched_rt_runtime_us
for runtime in /sys/kernel/debug/sched/*_server/cpu0/runtime; do [ ! -f "$runtime" ] || echo 0 >"$runtime"; done

start_graced
actor level=only:0.1:1 >/dev/null &
actor=$!
start_hogs 1
starve
check "the ejection is logged with its reason" eventually 5 grep -E 'ejected the scheduler: .*(stall|watchdog)' /tmp/graced.log
check "and the kernel's dump" grep -q 'dump: ' /tmp/graced.log
check "graced comes back" eventually 5 attached
jobs=$(status '.tasks[0].jobs')
sleep 1
check "with its clients" status_is ".tasks[0].jobs > $jobs + 20"
for _ in 1 2 3 4 5; do
	eventually 40 attached
	starve
done
sleep 70
check "after a few tries it gives up, and says so" status_is '.attached == false and (.detached_reason | test("given up"))'
check "gracectl attach tries again" gracectl attach

echo S >/proc/sysrq-trigger
sleep 10
check "SysRq-S is obeyed" status_is '.attached == false and (.detached_reason | test("SysRq"))'
gracectl attach >/dev/null
enable_seq=$(cat /sys/kernel/sched_ext/enable_seq)
end_job $actor
sed -i '/dump: /d' /tmp/graced.log
omits "the kernel logged the ejections, and no fault" 'WARNING:|BUG:' 'runnable task stall|watchdog failed' dmesg
dmesg --clear
finish
