# SPDX-License-Identifier: GPL-2.0-only
# lab: -s 3 -p athlon
# prepare: tests/lab/videos
# kernels: stock
# shellcheck shell=bash
# The thesis's three codecs join and leave at different times. Their best levels do not fit together.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
# shellcheck source=tests/bench/media.sh
. /grace/tests/bench/media.sh

start_graced '[scheduler]' 'user_share = 90%'
check "on a CPU that is slow to attach, speed control is on from the start" status_is .speed_control
# On a CPU this full, a key frame can make six frames late. It takes 700 frames for the misses that the
# controller keeps back from the target to cover such a run at the end.
load_codec H263Enc 57000
load_codec MPGDec 36000
load_codec H263Dec 28000

start_clock
go H263Enc
sleep_until 8000
go MPGDec
sleep_until 14000
go H263Dec
sleep_until 20000
check "all three hold reservations" status_is '[.tasks[] | select(.state == "reserved")] | length == 3'
check "the encoder has made room" status_is '.tasks[] | select(.name == "H263Enc") | .level | strings != "q5"'

for codec in H263Dec MPGDec H263Enc; do
	check "$codec ends well" await $codec
	sed 's/^/# /' /tmp/$codec.{log,score}
	holds "$codec keeps its target" "$(score $codec missed) <= 0.05 * $(score $codec frames)"
done
check "the encoder is back at its best once alone" test "$(score H263Enc level)" = q5
finish
