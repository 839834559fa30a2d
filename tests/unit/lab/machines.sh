#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Machines' descriptions, sound and broken, and our edits to a QEMU that has changed.
# shellcheck source=tests/unit/tap.sh
. "$GRACE_SOURCE/tests/unit/tap.sh"
# shellcheck source=tests/lab/common.sh
. "$GRACE_SOURCE/tests/lab/common.sh"
# shellcheck source=tests/lab/machine.sh
. "$GRACE_SOURCE/tests/lab/machine.sh"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

named() { use_machine "$1" && use_simcpu "${2:-}" && check_machine && describe_machine && simcpu_options; }
typed() { printf %b "$1" >"$work/typed" && named "$work/typed"; }

for file in "$GRACE_SOURCE"/tests/lab/machines/*; do
	expect "${file##*/} is sound, and pays for its package" 0 'package_mw=[1-9]' named "${file##*/}"
done
for file in "$GRACE_SOURCE"/conf/power/*.txt; do
	expect "${file##*/} pays for switches and wakes" 0 'switch_uj=[1-9].*wake_uj=[1-9]' typed "table=$(basename "$file" .txt)"
done
expect "a machine's own key outranks its table's, wherever it stands" 0 $'\nidle_mw=7\n' typed 'idle_mw=7\ntable=athlon\n'
expect "and an option outranks both" 0 $'\nwake_uj=0\n.* em=0$' named single 'wake_uj=0 em=0'
expect "a table among the options brings its figures" 0 $'\nidle_mw=22250\n.*\nwake_uj=1\n' named quad 'wake_uj=1 table=athlon'
expect "a list may have spaces" 0 ' *khz=1,2,3 ' typed 'khz = 1, 2 ,  3'
expect "a laptop gets no module" 0 $'\nnone$' named amd
expect "unless it is to have a battery" 0 $'\nidle_mw=[0-9]+ +battery_mwh=9 base_mw=1$' named amd 'battery_mwh=9 base_mw=1'
expect "a BOM, CRLF, spaces, quotes and comments are read" 0 $'\ncpus=2\n.*\ntable=m1-p\n' \
	typed '\xef\xbb\xbf cpus = 2 # two\r\n\r\ntable="m1-p"\r'
expect "and so is a lone CR" 0 $'\ncpus=2\n' typed '# two\rcpus=2\r'
expect "an unknown machine" 1 '"intel" is no machine.*amd .*intel-hybrid' named intel
expect "an unknown key" 1 '"cpu" is no key' typed cpu=2
expect "an unknown table" 1 '"m1" is no power table' typed table=m1
expect "an unknown chip" 1 '"via" is no chip' typed chip=via
expect "a line with no key" 1 "'cpus 2' is not KEY=VALUE" typed 'cpus 2'
expect "a count that is no number" 1 'cpus is "two"' typed cpus=two
expect "half a core" 1 '7 CPUs are not 4 little ones and whole cores' named intel-hybrid cpus=7
expect "little cores on AMD" 1 'no little cores' named amd little_cpus=2
expect "siblings under simcpu" 1 'simcpu has no SMT' named quad threads=2
expect "a misspelt option" 1 "'batery_mwh=1' is neither" named single batery_mwh=1
expect "an option for a driver that is not loaded" 1 'a laptop loads only the battery' named amd shared=1

# changed LINE...: edits a QEMU in which the first file that we edit has only these lines.
changed() {
	mkdir -p "$work/accel/tcg"
	echo 11.0.0 >"$work/VERSION"
	printf '%s\n' "$@" >"$work/accel/tcg/tcg-accel-ops-rr.c"
	"$GRACE_SOURCE/tests/lab/qemu/edits" "$work"
}
anchor='    cpu = first_cpu;'
expect "a line of QEMU's that has gone" 1 "QEMU 11.0.0 has changed: 0 lines of accel.*-rr.c match.*Adapt" changed other
expect "one that is there twice" 1 "2 lines of accel.*-rr.c match" changed "$anchor" "$anchor"
expect "a file that has gone" 1 "no lines of accel/tcg/icount-common.c" changed '#include "qemu/osdep.h"' "$anchor"
plan
