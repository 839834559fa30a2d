# lab: -p rk3399-a72 -m 'em=0 rapl_uj=5000000'
# SPDX-License-Identifier: GPL-2.0-only
# kernels: stock
# shellcheck shell=bash
# graced learns power from a RAPL counter that wraps every few seconds, keeps it, and shows users only the curve.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
record=/var/lib/graced/power.json

finding() { "$@" gracectl doctor --json | jq -r '.findings[] | select(.topic == "power") | "\(.severity): \(.text)"'; }
learned_mw() { gracectl doctor --json | jq ".domains[0].speeds[] | select(.khz == $1) | .busy_mw"; }
true_mw() { awk -v khz="$1" -v package_mw="$(hardware package_mw)" '$1 == khz { print $2 - $3 + package_mw }' "/grace/conf/power/$TABLE.txt"; }

mkdir -p /var/lib/graced
echo '{"version":1,"kinds":' >$record
KEEP_PROFILES=yes start_graced
check "a damaged record is set aside" test -e $record.damaged
says "doctor says that power is yet to be learned" '^note: .*assumed.*until' finding

for _ in 1 2 3 4 5 6; do
	for load in 0.1 0.8 0.3 0.55; do
		replay via=grace name="at-$load" trace="$TRACES/box-mp4.txt" load=$load jobs=185 >/dev/null
	done
	! status_is '.power_source == "learned"' || break
done
says "status says that it is learned" 'a learned power curve' gracectl status
says "and so does doctor, to any user" '^ok: .*learned' finding "${AS_USER[@]}"
for khz in 600000 1200000 1608000; do
	near "the power at $khz kHz" "$(learned_mw $khz)" "$(true_mw $khz)" 0.1
done
check "the readings are root's alone" test "$(stat -c %a $record)" = 600

stop_graced
rm /run/graced/power.txt
KEEP_PROFILES=yes start_graced
check "it outlasts a restart" status_is '.power_source == "learned"'
finish
