read w
awk -v w=$w '{printf "%.17g\n", (w - $1)^2 + $1}' load.txt
