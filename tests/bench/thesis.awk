# SPDX-License-Identifier: GPL-2.0-only
# Makes Markdown tables of what thesis-guest.sh wrote: first its profile, then its runs.

BEGIN {
	split("MPGDec H263Enc H263Dec concurrent", workloads)
	BASELINES = "no-adapt CPU-only OS-only app-only CPU-OS CPU-app OS-app"
	SINGLES = "MPGDec H263Enc H263Dec"
	ALL = SINGLES " concurrent"
	LIFETIMES = "H263Enc concurrent"
	thesis_mhz["MPGDec"] = "401, 395, 320, 255"
	thesis_mhz["H263Enc"] = "601, 412, 367"
	thesis_mhz["H263Dec"] = "195"
}

NR == FNR {
	demand[$1] = demand[$1] sprintf("%s%s %.0f", demand[$1] ? ", " : "", $2, $4 / $3 * 1000)
	next
}

{
	run = $1 SUBSEP $2
	seconds[run] = $3 / 1000
	watts[run] = $4 * 3.6 / $3
	battery_j[run] = $5 * 0.0036
	admitted[run] = $6
	utility[run] = $7
	missed[run] = $8
}

# One codec alone always fits at its best level, so a system that adapts it is then the same as one that does not.
function alone_as(who, twin,    list, j) {
	split(SINGLES, list)
	for (j = 1; j in list; j++) {
		seconds[who, list[j]] = seconds[twin, list[j]]
		watts[who, list[j]] = watts[twin, list[j]]
		utility[who, list[j]] = utility[twin, list[j]]
		missed[who, list[j]] = missed[twin, list[j]]
	}
}

# A baseline takes no notice of the battery, so its life follows from the power that it drew.
function derive_lifetimes(    names, workloads, i, j, run, ours, lasts) {
	split(BASELINES, names)
	split(LIFETIMES, workloads)
	for (j = 1; j in workloads; j++) {
		ours = "lifetime" SUBSEP workloads[j]
		life_s["GRACE", workloads[j]] = seconds[ours]
		life_utility["GRACE", workloads[j]] = utility[ours]
		for (i = 1; i in names; i++) {
			run = names[i] SUBSEP workloads[j]
			lasts = battery_j[ours] / watts[run]
			life_s[run] = lasts < 120 ? lasts : 120
			life_utility[run] = utility[run] / seconds[run] * life_s[run]
		}
	}
}

# The least and the most by which one system's figure is above (sign 1) or below (sign -1) the others'.
function spread(figure, who, others, loads, sign,    names, list, i, j, change, least, most) {
	split(others, names)
	split(loads, list)
	for (i = 1; i in names; i++)
		for (j = 1; j in list; j++) {
			change = 100 * sign * (figure[who, list[j]] / figure[names[i], list[j]] - 1)
			if (i + j == 2 || change < least)
				least = change
			if (i + j == 2 || change > most)
				most = change
		}
	return sprintf(least == most ? "%.1f%%" : "%.1f%% to %.1f%%", least, most)
}

function worst_missed(loads,    names, list, i, j, most) {
	split("GRACE proactive-ideal proactive", names)
	split(loads, list)
	for (i = 1; i in names; i++)
		for (j = 1; j in list; j++)
			if (missed[names[i], list[j]] > most)
				most = missed[names[i], list[j]]
	return sprintf("%.1f%%", most)
}

function table(title, systems, labels, loads, first, second, format,    names, shown, workloads, rule, i, j, run) {
	split(loads, workloads)
	printf "\n### %s\n\n| |", title
	for (j = 1; j in workloads; j++) {
		printf " %s |", workloads[j]
		rule = rule "---|"
	}
	print "\n|---|" rule
	split(systems, names)
	split(labels, shown)
	for (i = 1; i in names; i++) {
		printf "| %s |", shown[i]
		for (j = 1; j in workloads; j++) {
			run = names[i] SUBSEP workloads[j]
			if (!first[run] && !second[run]) {
				print "thesis: " names[i] " has no run of " workloads[j] >"/dev/stderr"
				exit 1
			}
			printf " " format, first[run], second[run]
			printf (workloads[j] == "concurrent" && admitted[run] < 3 ? " (%d admitted) |" : " |"), admitted[run]
		}
		print ""
	}
}

function claim(what, theirs, ours) { print "| " what " | " theirs " | " ours " |" }

END {
	alone_as("app-only", "no-adapt")
	alone_as("CPU-app", "CPU-only")
	alone_as("OS-app", "OS-only")
	alone_as("CPU-OS", "GRACE")
	derive_lifetimes()
	print "\n### Beside the thesis\n\n| | the thesis | here |\n|---|---|---|"
	claim("§7.3.1: energy saved against the baselines, one codec", "up to 59%",
	      spread(watts, "GRACE", BASELINES, SINGLES, -1))
	claim("§7.3.1: utility gained, three codecs", "31% to 69%", spread(utility, "GRACE", BASELINES, "concurrent", 1))
	claim("§7.3.2: lifetime gained", "up to 57.8%", spread(life_s, "GRACE", BASELINES, LIFETIMES, 1))
	claim("§7.3.2: utility gained, one codec", "up to 45.8%", spread(life_utility, "GRACE", BASELINES, "H263Enc", 1))
	claim("§7.3.2: utility gained, three codecs", "2% to 45.7%",
	      spread(life_utility, "GRACE", BASELINES, "concurrent", 1))
	claim("§7.4: energy that proactive saves against uniform", "2% to 8.9%",
	      spread(watts, "proactive", "uniform", ALL, -1))
	claim("§7.4: against reactive", "0.8% to 3%", spread(watts, "proactive", "GRACE", ALL, -1))
	claim("§7.4: against proactive-ideal", "2% to 5%", spread(watts, "proactive", "proactive-ideal", ALL, -1))
	claim("§7.4: most deadlines missed by those three, one codec", "under 0.6%", worst_missed(SINGLES))
	claim("§7.4: the same, three codecs", "under 5%", worst_missed("concurrent"))

	print "\n### Demand of each level, in MHz\n\n| | the thesis | here |\n|---|---|---|"
	for (j = 1; j <= 3; j++)
		claim(workloads[j], thesis_mhz[workloads[j]], demand[workloads[j]])

	systems = BASELINES " GRACE"
	table("Maximum utility: accumulated utility, mean power", systems, systems, ALL, utility, watts, "%.1f, %.2f W")
	table("A lifetime of 120 s: time lasted, accumulated utility", systems, systems, LIFETIMES, life_s,
	      life_utility, "%.1f s, %.0f")
	table("Speed policies: mean power, deadlines missed by the worst task",
	      "OS-app uniform GRACE proactive-ideal proactive", "none uniform reactive proactive-ideal proactive",
	      ALL, watts, missed, "%.2f W, %.1f%%")
	print ""
}
