# SPDX-License-Identifier: GPL-2.0-only
# Plots the file named by `points`: a block for each scheduler, headed by the power table's name.
set terminal svg size 760,420 font "sans,13" background "white"
set title "Each point is one workload on the ".system("head -n 1 ".points)." power table"
set xlabel "missed deadlines"
set ylabel "modelled energy ÷ clairvoyant"
set nonlinear x via sqrt(x) inverse x**2
set xrange [0:100]
set yrange [*:*]
set xtics ("0" 0, "1%%" 1, "5%%" 5, "10%%" 10, "25%%" 25, "50%%" 50, "100%%" 100) nomirror
set ytics nomirror
set border 3
set grid linecolor "#dddddd" linetype 1
set key top right
set arrow from 5, graph 0 to 5, graph 1 nohead dashtype 2
set label "target" at 5, graph 0.97 offset 0.5, 0
plot points index 0 using 1:2 title "EEVDF" pointtype 6 linecolor "#d55e00", \
	points index 1 using 1:2 title "EEVDF, best uclamp" pointtype 1 linecolor "#e69f00", \
	points index 2 using 1:2 title "SCHED\\_DEADLINE" pointtype 4 linecolor "#0072b2", \
	points index 3 using 1:2 title "graced" pointtype 7 pointsize 0.7 linecolor "#009e73", \
	points index 4 using 1:2 title "graced, with a queue of 8" pointtype 9 pointsize 0.7 linecolor "#cc79a7"
