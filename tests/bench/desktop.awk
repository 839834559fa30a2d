# SPDX-License-Identifier: GPL-2.0-only
# Tabulates desktop-guest.sh's lines: run PLAYER COMPANY SCHEDULER SHOWN SHOWN_LATER MJ
function cell(who) { return sprintf("%5.1f%% %5.1f%% %6.1f J", shown[who], later[who], mj[who] / 1000) }

BEGIN {
	printf "%-18s %24s %24s\n", "", "kernel (EEVDF)", "graced"
	printf "%-18s %24s %24s\n", "", "all after 2s  energy", "all after 2s  energy"
}

$1 == "run" {
	shown[$4] = $5; later[$4] = $6; mj[$4] = $7
	eevdf[$2, $3] = $4 == "EEVDF" ? cell($4) : eevdf[$2, $3]
	eevdf_mj[$2, $3] = $4 == "EEVDF" ? $7 : eevdf_mj[$2, $3]
}

$1 == "run" && $4 == "graced" {
	printf "%-18s %24s %24s\n", $2 ", " $3, eevdf[$2, $3], cell($4)
	if ($3 == "alone") {
		ratios += $7 / eevdf_mj[$2, $3]
		players++
	}
}

END { if (players) printf "Alone, graced takes %.2f of the kernel's energy%s.\n", ratios / players, (players > 1 ? ", as a mean" : "") }
